/* Which lines of counters a meter file can do without, and still give each slot the same reading.
 */
#pragma once

#include "common/input/meter/meter_line.h"

typedef struct {
    int number; /* in the file */
    bool is_needed;
    int64_t instant;
    int64_t of[METER_VALUES];
} thinning_line_t;

typedef VEC(thinning_line_t) thinning_lines_t;

/* In the order of the file. */
void thinning_add(thinning_lines_t *lines, const meter_line_t *line);

/* Marks the lines on both sides of each slot's boundary, and those around anything that is not a
 * plain step. What lies too far before `market` to be compared with the exchange's readings or to
 * change a verdict is not needed; INT64_MIN keeps it. Returns how many lines are not needed. */
size_t thinning_mark(thinning_lines_t *lines, const timing_t *time, int64_t market);
