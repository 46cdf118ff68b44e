/* How the need for heat follows the outdoor temperature. All temperatures are in °C. */
#pragma once

#include "common/model/scenario.h"

/* Of a year in central Europe. They stand in where the temperature is known for less than one. */
#define HEATING_USUAL_DEGREE_DAYS 2500.

/* By how much a temperature is below that at which houses are heated. Its mean over a year, times
 * 365, is the year's degree days. */
double heating_degrees(double temperature);

/* The share of a year's heat that a day at that temperature needs. */
double heating_share_of_day(const weather_t *weather, double temperature);
