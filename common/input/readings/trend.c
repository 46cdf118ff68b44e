#include "common/input/readings/trend.h"

#include <math.h>

/* A value creeps if it is at least so large, and moves by at most this part of itself. */
enum { LARGE_KWH = 100, CREEP_PART = 50 };

/* Faults may make a counter fall once for so many rises. */
enum { RISES_PER_FAULT = 10 };

/* The energies of intervals seldom rise so often with hardly a fall. */
enum { MANY_RISES = 20 };

void trend_add(trend_t *trend, double before_kwh, double after_kwh)
{
    double step = after_kwh - before_kwh;
    trend->rises += step > 0;
    trend->falls += step < 0;
    trend->creeps +=
        step != 0 && fabs(before_kwh) >= LARGE_KWH && fabs(step) * CREEP_PART <= fabs(before_kwh);
}

static bool mostly_creeps(trend_t trend)
{
    return trend.creeps > 0 && 2 * trend.creeps >= trend.rises + trend.falls;
}

static bool keeps_rising(trend_t trend)
{
    return trend.rises > 0 && trend.falls * RISES_PER_FAULT <= trend.rises;
}

static bool creeps_up(trend_t trend)
{
    return mostly_creeps(trend) && 2 * trend.falls < trend.rises;
}

bool trend_fits_counters(trend_t trend, bool may_fall)
{
    return keeps_rising(trend) || (may_fall ? mostly_creeps(trend) : creeps_up(trend));
}

bool trend_rules_out_counters(trend_t trend)
{
    bool falls_often =
        trend.falls >= trend.rises || (trend.falls > 1 && 2 * trend.falls >= trend.rises);
    return falls_often && 4 * trend.creeps < trend.rises + trend.falls;
}

bool trend_suggests_counters(trend_t trend)
{
    trend_t rising = {MAX(trend.rises, trend.falls), MIN(trend.rises, trend.falls), trend.creeps};
    return creeps_up(rising) || (keeps_rising(rising) && rising.rises >= MANY_RISES);
}
