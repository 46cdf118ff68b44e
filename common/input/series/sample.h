/* The top of a series file, taken apart into notes, a header and the first rows of data. */
#pragma once

#include "common/base/arena.h"
#include "common/input/table/table.h"

typedef struct {
    const char **cells;
    size_t n; /* without the empty ones at its end */
    int line;
    size_t width; /* with them */
} sample_row_t;

typedef VEC(sample_row_t) sample_rows_t;

/* Where dates are not written in one cell of each row. */
typedef struct {
    uint32_t year, month, day; /* columns, or NONE */
    const char *title;         /* the one date of all rows, or nullptr */
} spread_date_t;

typedef struct {
    sample_rows_t rows; /* of data; never none */
    int first_line;     /* that may hold data */
    spread_date_t date;

    /* For each column: its cell of the header, after those above it that tell it from equal ones.
     * Its number from 1 where the file has no header. */
    texts_t headings;
    bool headed;
    sample_row_t header;
    sample_rows_t above; /* from the top; an empty cell has the text of the one to its left */
    sample_row_t ids;    /* the one of those that has named the columns by their meters, if any */
    sample_row_t units;  /* a row of units below the header, if there is one */
    texts_t notes;       /* the rows above the header, each as one text */
} sample_t;

/* One table among those that stand side by side: its columns, and the rows that it reaches. */
typedef struct {
    uint32_t first, end;
    sample_rows_t rows; /* never none */
} sample_table_t;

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
