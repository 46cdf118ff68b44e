/* The columns of a table that has a row for each day. */
#pragma once

#include "common/base/vec.h"

typedef struct {
    uint32_t index;
    int second;     /* of the day, at which it is stamped */
    int length;     /* 0 unless its heading is a range or a number */
    int count;      /* its number, where the day's intervals are counted from 1; else 0 */
    bool is_repeat; /* it is the second of its time, for the day when the clocks go back */
} day_column_t;

typedef VEC(day_column_t) day_columns_t;

/* The length of intervals that are counted up to `most` in a day of 23 to 25 hours, or 0. */
int day_columns_length(long most);

/* Those whose headings are times of the day, or its intervals' numbers. With `any_day`, these may
 * be as many as a day of 23 or 25 hours has. None if the headings are no such thing. */
day_columns_t day_columns_find(const char *const *headings, size_t count, bool any_day);
