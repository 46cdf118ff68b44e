/* Series for a market that runs: they are read as far as their files go, and again as those grow.
 */
#pragma once

#include "common/model/scenario.h"

/* The series that a profile's SERIES:COLUMN names, or nullptr. */
const struct series_spec *profiles_series(const scenario_t *scenario, word_t source, err_t *err);

/* The path of its file, which the caller frees. */
char *profiles_path(const scenario_t *scenario, const struct series_spec *series);

/* Changes when one of the series' files does, or the run's end. */
uint64_t profiles_stamp(const scenario_t *scenario);

/* Loads the prices and fees of a recorded run that have no values yet. Estimated fees may have
 * fallen outward, so they are checked only if asked. */
bool profiles_load_missing_prices(scenario_t *scenario, bool checks_fees, err_t *err);

/* Loads one source into `arena`, for all slots of `time`, with UNSET where its file has no value.
 * If `time` is open-ended, its end is first lowered to that of the file. nullptr on failure. */
int64_t *profiles_load_known(const scenario_t *scenario, word_t source, bool is_price,
                             timing_t *time, arena_t *arena, err_t *err);

/* Whether such prices have no hole from `first` on, until they or `end` are reached. If they have,
 * it says what scenario_load_series would. */
bool profiles_check_whole(const scenario_t *scenario, word_t source, const numbers_t *prices,
                          int32_t first, int32_t end, err_t *err);

/* Loads the series of `participants` anew, and keeps what they have of the slots from `first` up to
 * `end`. A failure leaves the values that they had. */
bool profiles_reload(scenario_t *scenario, const indices_t *participants, int32_t first,
                     int32_t end, err_t *err);

/* Loads what an agent of `participants` begins with. In a run without an end, their series may
 * begin and end at any time. */
bool profiles_load_for_agent(scenario_t *scenario, const indices_t *participants, err_t *err);

/* Gives a profile a copy of the values from `first` up to `end`, less the UNSET ones at both ends.
 * `values` begins with slot 0. */
void profiles_keep_known(profile_t *profile, const int64_t *values, int32_t first, int32_t end,
                         arena_t *arena);
