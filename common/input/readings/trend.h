/* How values move from one row to the next, which tells counters from the energies of intervals. */
#pragma once

#include "common/base/base.h"

/* A zeroed one has seen nothing. */
typedef struct {
    size_t rises, falls;
    size_t creeps; /* those of either that are small steps of a large value */
} trend_t;

void trend_add(trend_t *trend, double before_kwh, double after_kwh);

/* For values that are said to be counters: whether they move as such. A net counter `may_fall`. */
bool trend_fits_counters(trend_t trend, bool may_fall);

/* Whether they go up and down as no counter of one direction does. */
bool trend_rules_out_counters(trend_t trend);

/* For values that are said to be those of intervals, in rising or in falling order of time: whether
 * they are too much like counters for that to be believed. */
bool trend_suggests_counters(trend_t trend);
