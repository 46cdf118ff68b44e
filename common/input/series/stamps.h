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
    bool headed_as_end;   /* `start` is the only stamp, and its heading calls it an end */
    bool headed_as_start; /* a heading of `start` calls it so */
    bool dated, clocked, with_offset;
    date_order_t order; /* unknown where the dates leave no doubt by their form */
    indices_t columns;  /* all that hold times, used or not */
} stamps_t;

/* A row's time. */
typedef struct {
    int64_t at;    /* an instant if `absolute`, else a local time */
    bool absolute; /* it came with an offset */
    bool has_end;
    int32_t length; /* from `at` to the end, on the same clock */
    int second;     /* of the day, as written */
} row_time_t;

/* Reads on in the table if the sample leaves open whether the day comes first. Call stamps_free
 * whether or not it succeeds. */
bool stamps_detect(stamps_t *stamps, const sample_t *sample, table_t *table,
                   const series_spec_t *spec, err_t *err);

/* False if the table's current row has no time. */
bool stamps_read(const stamps_t *stamps, table_t *table, row_time_t *time);

void stamps_free(stamps_t *stamps);
