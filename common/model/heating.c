#include "common/model/heating.h"

#define HEATING_LIMIT 15.

/* Hot water is needed all year. */
#define WATER_SHARE 0.15

double heating_degrees(double temperature)
{
    return MAX(0, HEATING_LIMIT - temperature);
}

double heating_share_of_day(const weather_t *weather, double temperature)
{
    if (weather->degree_days <= 0)
        return 1. / 365;
    return WATER_SHARE / 365 +
           (1 - WATER_SHARE) * heating_degrees(temperature) / weather->degree_days;
}
