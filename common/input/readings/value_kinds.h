/* Whether a file holds counters or the energies of intervals. Each series is judged by itself,
 * since one counter that is billed as energies is thousands of times too much. */
#pragma once

#include "common/base/err.h"
#include "common/input/readings/trend.h"

typedef struct {
    const char *meter, *column; /* either may be "" */
    place_t place;
    trend_t trend;
    bool may_fall; /* as a counter */
} judged_series_t;

/* The first series of each kind. One without values in its trend is none, so a zeroed one has seen
 * nothing. The names must outlive it. */
typedef struct {
    judged_series_t counter, energies, unclear;
} value_kinds_t;

/* For a series that is given as the energies of intervals of `step_s`. */
void value_kinds_add_energies(value_kinds_t *kinds, judged_series_t series, int64_t step_s);

/* Fails if one of those may be a counter. `cure` tells how to have the file read as counters. */
bool value_kinds_check_energies(const value_kinds_t *kinds, const char *cure, err_t *err);

/* For a series that is given or headed as a counter. */
void value_kinds_add_counter(value_kinds_t *kinds, judged_series_t series);

/* For a file that --cumulative calls counters. Fails if one of those series can be none. */
bool value_kinds_check_counters(const value_kinds_t *kinds, err_t *err);

typedef enum { VALUES_IN_DOUBT, VALUES_COUNTERS, VALUES_ENERGIES } values_verdict_t;

/* For a file that is only headed as counters are, and that `may_be_series` of energies instead. A
 * doubt is added to `err`. */
values_verdict_t value_kinds_decide(const value_kinds_t *kinds, bool may_be_series, err_t *err);
