/* A run's results on standard output, for people or as JSON. */
#pragma once

#include "server/exchange/indicators.h"
#include "server/store/db.h"

void summary_print(const indicators_t *indicators, bool json, bool with_bills);

/* The same from the object of indicators_json, which may have `bills`. It releases the object. */
void summary_print_json(json_t *all, bool json);

/* The same for a stored run. */
bool summary_print_run(const char *path, bool json, bool with_bills, err_t *err);

/* Opens a stored run, and gives its events to `indicators`, which is of `scenario`. In any case,
 * call db_close, which reports the database's failures, and scenario_free. */
bool summary_read_run(db_t *db, const char *path, scenario_t *scenario, indicators_t *indicators,
                      err_t *err);

/* The lines that are printed for indicators_json, for a page:
 * [{"heading", "rows": [{"key", "label", "value", "unit", "decimals"}]}]. */
json_t *summary_outline(const json_t *indicators);

/* Logs a warning if some of the run's slots still wait for their prices. */
void summary_warn_of_estimates(db_t *db);
