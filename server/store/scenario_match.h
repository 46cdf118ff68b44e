/* Whether a scenario's file still describes a stored run. */
#pragma once

#include "common/model/scenario.h"

/* Names each key that `file` has otherwise than `run`, which is the stored scenario with its
 * changes. Layout and the order of keys may differ. So may a key that has had the file's value
 * before a change, since the change may have come from another copy of the file. `name` is that of
 * the run's file.
 *
 * The file of a series may have moved, and `run` is given the new one. With `any_series` it takes
 * the series as `file` has them, and the caller compares their prices. */
bool scenario_match_run(scenario_t *run, const scenario_t *file, const char *name, bool any_series,
                        err_t *err);
