/* What each column of a series file is for: times, labels that tell series apart, or values. */
#pragma once

#include "common/base/map.h"
#include "common/input/series/stamps.h"

typedef struct {
    uint32_t index;
    bool identifies; /* its heading says so: id, meter, customer */
} label_column_t;

typedef struct {
    uint32_t index;
    const char *heading;
    bool counter; /* it seems to number the rows, so it is a series only if it is asked for */
} value_column_t;

/* A column of a table with a row for each day. */
typedef struct {
    uint32_t index;
    int second; /* of the day, at which it is stamped */
    int length; /* 0 unless its heading is a range */
} day_column_t;

typedef struct {
    sample_t sample;
    stamps_t stamps;
    shape_t shape;
    decimal_mark_t decimal;
    VEC(label_column_t) labels;
    VEC(value_column_t) values; /* with SHAPE_DAYS, one without a heading */
    VEC(day_column_t) day_columns;
} layout_t;

/* A heading among `wanted` is never taken for a label. Call layout_free whether or not it
 * succeeds. */
bool layout_detect(layout_t *layout, table_t *table, const series_spec_t *spec, const map_t *wanted,
                   arena_t *arena, err_t *err);

/* Whether a heading says that its column tells series apart: id, meter, customer. */
bool layout_heading_identifies(const char *heading);

void layout_free(layout_t *layout);
