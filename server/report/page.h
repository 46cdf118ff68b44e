/* Pages: each is one HTML file that holds its style, its scripts and its data, and loads nothing.
 * A page NAME is made of assets/NAME.html and assets/NAME.js, and of the parts that all share. */
#pragma once

#include <jansson.h>

#include "common/base/err.h"

/* The caller frees the text. The page's script gets `data`, which may be nullptr. */
char *page_render(const char *name, const json_t *data);

/* The same into a file, which is whole or absent. It replaces what is there. */
bool page_write(const char *path, const char *name, const json_t *data, err_t *err);

/* Writes a table of variants, and a bar chart for each metric:
 *
 *     {"title": text, "keys": [the scenario keys that vary],
 *      "metrics": [{"key", "label", "unit"}],
 *      "rows": [{"label", "variant": {KEY: text}, "runs": n, "error": text,
 *                METRIC: mean, METRIC_ci95: half the interval}]}
 *
 * The error, a mean and an interval may be absent. The unit "%" shows a fraction times 100. */
bool page_write_comparison(const char *path, const json_t *comparison, err_t *err);
