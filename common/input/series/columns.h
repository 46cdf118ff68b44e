/* Sorts the columns that hold no times into labels, values and remarks. For layout.c. */
#pragma once

#include "common/input/series/layout.h"

typedef struct {
    layout_t *layout;
    const series_spec_t *spec;
    const map_t *wanted;  /* the headings of the columns that are asked for */
    uint32_t named_id;    /* the column that the key `id` names, or NONE */
    const bool *is_time;  /* for each column */
    number_votes_t votes; /* of the values so far */
} column_sorter_t;

/* Adds those of a section to the layout. It may add sections too. */
void columns_sort(column_sorter_t *sorter, uint32_t section);
