/* What each column of a series file is for: times, labels that tell series apart, or values. */
#pragma once

#include "common/base/map.h"
#include "common/input/legend/legend.h"
#include "common/input/series/day_columns.h"
#include "common/input/series/stamps.h"

typedef struct {
    uint32_t index;
    bool identifies; /* its heading says so: id, meter, customer */
    bool is_in_name; /* once the rows are read */
} label_column_t;

typedef struct {
    uint32_t index;      /* NONE with SHAPE_DAYS */
    const char *heading; /* equal ones end with #1, #2 and so on */
    uint32_t section;
    bool numbers_rows; /* so it is a series only if it is asked for */
    bool may_count;    /* it goes mostly one way, or the sample does not show that */
    unit_t unit;       /* that its header, its cells or a column beside it state */
} value_column_t;

/* Columns of values that have the same times. Most files have one section. */
typedef struct {
    sample_table_t part;
    stamps_t stamps;
    /* A column that is filled only in every second, third or later row is a section of its own,
     * with the part and the stamps of its `parent`. Any other is its own parent. */
    uint32_t sparse, parent;
    indices_t values; /* positions in the layout's */
} file_section_t;

typedef struct {
    sample_t sample;
    VEC(file_section_t) sections;
    shape_t shape;
    decimal_mark_t decimal;
    VEC(label_column_t) labels;
    VEC(value_column_t) values; /* with SHAPE_DAYS, one without a heading */
    day_columns_t day_columns;
    indices_t unused; /* columns that hold something other than times and values */
} layout_t;

/* A heading among `wanted` is never taken for a label. Call layout_free whether or not it
 * succeeds. */
bool layout_detect(layout_t *layout, table_t *table, const series_spec_t *spec, const map_t *wanted,
                   arena_t *arena, err_t *err);

/* Those of the first section. */
static inline const stamps_t *layout_stamps(const layout_t *layout)
{
    return &layout->sections.at[0].stamps;
}

static inline bool section_has(const file_section_t *section, uint32_t column)
{
    return column >= section->part.first && column < section->part.end;
}

void layout_free(layout_t *layout);
