/* A small bar chart for a terminal. */
#pragma once

#include "common/model/scenario.h"

/* Draws a value for each of the slots, in `unit`s (see units_in). Where there are more slots than
 * room, a bar is the mean of several. */
void chart_print(const int64_t *values, const timing_t *time, int64_t unit);
