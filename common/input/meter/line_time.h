/* The time of a meter's line. Lines come one by one, so what a series file's whole column would
 * show is worked out from the lines before and from the market's own time. */
#pragma once

#include "common/base/err.h"
#include "common/input/time/datetime.h"
#include "common/model/scenario.h"

/* What one meter's earlier lines have shown. It begins zeroed. */
typedef struct {
    date_order_t order;
    int64_t last, step; /* of its lines near the last change of the clocks */
} line_times_t;

/* Whether a cell holds a date or a time in any form that tables have. */
bool line_time_is_one(const char *text);

bool line_time_read(line_times_t *times, const timing_t *time, const char *text, place_t place,
                    int64_t *instant, err_t *err);
