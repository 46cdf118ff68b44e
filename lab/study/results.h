/* A study's results table: a row for each variant, with means over the seeds and 95% intervals.
 *
 *   {"title", "keys": [axis...], "metrics": [{"key", "label", "unit"}...],
 *    "rows": [{"label", "variant": {axis: choice}, "runs", "error"?, NAME: mean, NAME_ci95?:
 * half}]}
 *
 * The rows have every number of the runs; `metrics` lists those that people are shown. */
#pragma once

#include <stdio.h>

#include "lab/study/study.h"

/* `runs` is from trials_run. */
json_t *results_table(const study_t *study, const json_t *runs);

#define RESULTS_INTERVAL_SUFFIX "_ci95"

/* Whether any of a table's `rows` has a value under that key. */
bool results_have(const json_t *rows, const char *key);

/* A failed write stays on the stream. */
void results_write_csv(FILE *to, const json_t *table);
bool results_save_csv(const char *path, const json_t *table, err_t *err);

/* False, naming them, if some variants failed. */
bool results_complete(const json_t *table, err_t *err);
