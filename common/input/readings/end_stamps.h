/* Stamps that nothing calls starts or ends are read as starts, unless they look like ends. */
#pragma once

#include "common/base/calendar.h"
#include "common/base/err.h"

typedef struct {
    int64_t first, last, step;
    place_t place;
} stamp_range_t;

/* Fails, asking which they are, if on the clocks of `zone` the stamps begin one step after midnight
 * and end at midnight. With `either`, one of the two is enough unless they begin at midnight. */
bool end_stamps_check(stamp_range_t range, const zone_t *zone, bool either, err_t *err);
