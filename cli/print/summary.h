/* A run's results on standard output, for people or as JSON. */
#pragma once

#include "server/report/figures.h"

void summary_print(const indicators_t *indicators, bool json, bool with_bills);

/* The same from the object of indicators_json, which may have `bills`. It releases the object. */
void summary_print_json(json_t *all, bool json);

/* The same for a stored run, and for figures that have been read from one. */
bool summary_print_run(const char *path, bool json, bool with_bills, err_t *err);
void summary_print_figures(const figures_t *figures, bool json, bool with_bills);

/* The lines that are printed for indicators_json, for a page:
 * [{"heading", "rows": [{"key", "label", "value", "unit", "decimals"}]}]. */
json_t *summary_outline(const json_t *indicators);

/* Logs a warning if that many slots still wait for their prices. */
void summary_warn_of_estimates(int64_t slots);
