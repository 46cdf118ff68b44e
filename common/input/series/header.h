/* The rows above a table's data: its header, which may be several rows, and notes. For sample.c. */
#pragma once

#include "common/input/series/sample.h"

static inline bool header_is_comment(const sample_row_t *row)
{
    return *row->cells[0] == '#';
}

/* Fills in all of `sample` that follows from the `count` rows above its data. Those that are
 * `like_data` have a time where the data has it. */
void header_read(sample_t *sample, const sample_row_t *rows, const bool *like_data, size_t count,
                 arena_t *arena);

void header_add_note(sample_t *sample, const sample_row_t *row, arena_t *arena);
