/* The top of a series file, taken apart into notes, a header and the first rows of data. */
#pragma once

#include "common/base/arena.h"
#include "common/input/table/table.h"

typedef struct {
    const char **cells;
    size_t n;
    int line;
} sample_row_t;

typedef struct {
    VEC(sample_row_t) rows; /* of data; never none */
    int first_line;         /* that may hold data */
    texts_t headings;       /* for each column; its number from 1 where the file has no header */
    bool headed;
    sample_row_t units; /* a row of units below the header, if there is one */
    texts_t notes;      /* the rows above, each as one text */
} sample_t;

static inline const char *sample_cell(const sample_row_t *row, size_t column)
{
    return column < row->n ? row->cells[column] : "";
}

/* Data is where rows have a time in the same column. All text is in the arena. Call sample_free
 * whether or not it succeeds. */
bool sample_read(sample_t *sample, table_t *table, arena_t *arena, err_t *err);

/* Adds the table's current row to the notes. */
void sample_add_note(sample_t *sample, table_t *table, arena_t *arena);

/* The column with that heading, in any letter case, or NONE. */
uint32_t sample_column(const sample_t *sample, const char *heading);

void sample_free(sample_t *sample);
