/* How one series moves from row to row, which tells a counter from the energies of intervals. */
#pragma once

#include "common/base/base.h"

/* A zeroed one has seen nothing. */
typedef struct {
    size_t values, rises, falls;
    size_t creeps; /* rises and falls that are small steps of a large value */
    size_t holds;  /* steps in which a large value stays as it is */
    size_t drops;  /* falls from a large value to nearly nothing, as when a counter rolls over */
    size_t turns;  /* from rising to falling, or back */
    bool was_rising;
    double last_kwh, largest_kwh; /* the latter without its sign */
} trend_t;

/* The values come in the order of their times. */
void trend_add(trend_t *trend, double kwh);

/* For values that are said to be counters: whether they move as such. A net counter `may_fall`. */
bool trend_fits_counters(trend_t trend, bool may_fall);

/* Whether they go up and down as no counter does. */
bool trend_rules_out_counters(trend_t trend, bool may_fall);

/* For values that are said to be the energies of intervals of `step_s`: whether they are too much
 * like a counter's for that to be believed. */
bool trend_suggests_counters(trend_t trend, int64_t step_s);

/* Likewise, whether one is more than a participant of a local market is expected to have. */
bool trend_is_huge(trend_t trend, int64_t step_s);
