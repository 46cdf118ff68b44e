/* The intervals of a day that are counted from 1. On a day of 23 or 25 hours, some files count
 * through to 23 or 25, and others keep to the clock: they leave out a number, or repeat one. */
#pragma once

#include "common/input/series/stamps.h"

/* Set `zone` and `through`, and zero the rest. */
typedef struct {
    const zone_t *zone;
    bool through;       /* the file is known to count through */
    bool seems_through; /* its rows so far show that */

    int64_t midnight, begins,
        day_s; /* of the last row's day: local, as an instant, and its length */
    int last_count;
    bool has_skipped_hour, has_last_hour, has_24th_hour; /* on days of 23 hours */
} counted_t;

typedef enum {
    COUNTED_PLACED,
    COUNTED_IDLE,    /* its day has no such interval, and its cell no value */
    COUNTED_NO_SUCH, /* it has a value all the same */
} counted_place_t;

/* `time` is where the clock has interval `count` of `length_s`, and becomes where it really is. */
counted_place_t counted_place(counted_t *counted, row_time_t *time, int count, int length_s,
                              const char *cell);

/* Whether the rows must be read again, `through`. */
bool counted_was_wrong(const counted_t *counted);
