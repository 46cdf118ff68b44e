/* One series of prices or fees in its file, which may grow or be replaced at any time. */
#pragma once

#include "common/model/scenario.h"

/* A zeroed one has never been read. */
typedef struct {
    const struct series_spec *series; /* as it was read last */
    uint64_t stamp;                   /* of the file then */
    int32_t horizon;                  /* the slots that were asked for */
    bool ends_lines;                  /* its writer ends the last line, as far as is known */
} price_file_t;

/* Reads `source` for the slots up to `horizon` into `prices`, with UNSET where the file has none
 * and nothing after its last. In a run that ends with its series, those set the horizon. A file
 * that stops in the middle of a line may stop in the middle of a number, so it fails if the one
 * before `ends_lines`. */
bool price_file_read(price_file_t *file, const scenario_t *scenario, word_t source, int32_t horizon,
                     numbers_t *prices, err_t *err);

/* Whether it has changed, or was not read as far as `horizon`. */
bool price_file_has_news(const price_file_t *file, const scenario_t *scenario, int32_t horizon);
