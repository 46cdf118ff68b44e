/* Which columns of a series file hold its times, and reading them from a row. */
#pragma once

#include "common/input/series/sample.h"
#include "common/input/series/spec.h"

typedef struct {
    uint32_t index; /* NONE if there is no such column */
    datetime_style_t style;
} stamp_column_t;

/* `main` has a date, a time of day or both; `clock` adds the time of day to a date. */
typedef struct {
    stamp_column_t main, clock;
} stamp_columns_t;

typedef struct {
    stamp_columns_t start, end;
    spread_date_t date;  /* if there is one, it stands for `start.main` */
    uint32_t minute;     /* a column that adds to the clock's hours, or NONE */
    uint32_t width;      /* within which all of these columns lie */
    stamp_mark_t headed; /* what the heading calls `start`, if that is the only stamp */
    bool dated, clocked, with_offset;
    bool carries_date;  /* a row without a date has that of the row above */
    bool yearless;      /* its dates are given STAMPS_TYPICAL_YEAR */
    int count_s;        /* if the clock counts a day's intervals from 1: their length; else 0 */
    date_order_t order; /* unknown where the dates leave no doubt by their form */
} stamps_t;

#define STAMPS_TYPICAL_YEAR "2025"

/* A row's time. */
typedef struct {
    int64_t at;    /* an instant if `absolute`, else a local time */
    bool absolute; /* it came with an offset */
    bool has_end;
    int32_t length; /* from `at` to the end, on the same clock */
    int second;     /* of the day, as written */
} row_time_t;

/* Sets `is_time` for each column of `part` that holds times, used or not. Reads on in the table
 * where the sample leaves something open, such as whether the day comes first. */
bool stamps_detect(stamps_t *stamps, const sample_t *sample, const sample_table_t *part,
                   table_t *table, const series_spec_t *spec, bool *is_time, err_t *err);
