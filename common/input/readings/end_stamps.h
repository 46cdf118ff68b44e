/* Readings make bills, so stamps that only look like ends are asked about. */
#pragma once

#include "common/base/calendar.h"
#include "common/base/err.h"

typedef struct {
    int64_t first, last, step;
    place_t place;
} stamp_range_t;

/* Fails, asking which they are. `reason` says how they look. */
bool end_stamps_ask(const char *reason, place_t place, err_t *err);

/* Asks so if, on the clocks of `zone`, a meter file's slots begin one step after midnight or end
 * at midnight. */
bool end_stamps_check(stamp_range_t range, const zone_t *zone, err_t *err);
