/* Tables in CSV files: the one reader behind series, meters, participants and books. A row is split
 * only as far as its cells are asked for, so passing over one costs little more than finding its
 * end. That, and finding the separator, is why libcsv does not do this. */
#pragma once

#include "common/input/table/source.h"

typedef struct {
    source_t source;
    char separator;
    /* If it was made from another format: that format's name. Each row then begins with the line
     * that messages are to give for it, and a separator. */
    const char *format;
    bool is_typed;    /* its cells with a decimal mark are texts that people have typed */
    char part[64];    /* the sheet, or else the file in an archive, that it is; or "" */
    place_t place;    /* of the current row */
    bool after_blank; /* an empty row came before it */
    bool quoted;      /* it holds a quotation mark */

    bytes_t text;
    size_t next; /* where in `text` the next row begins */
    int next_line;
    char *rest; /* of the row, not yet split; nullptr once all is */
    VEC(char *) cells;
} table_t;

/* `file` and `encoding` are as for source_open. A `separator` of 0 is detected: a comma, a
 * semicolon, a tab or a bar. Call table_close whether or not it succeeds. Users' files are opened
 * with container_open. */
bool table_open(table_t *table, FILE *file, const char *path, const char *encoding, char separator,
                err_t *err);

/* Moves to the next row that has more than separators and spaces. False at the end or on failure,
 * which table_failed tells apart. */
bool table_next(table_t *table);

/* For text that comes a line at a time, with a zeroed table in place of an opened one: makes `row`
 * the current row. It has no line end, and fewer than LIMIT_COLUMNS cells. One that table_next
 * would pass over has no cells. False if a quote is not closed. */
bool table_take_row(table_t *table, const char *row, char separator);

/* The separator that the first lines of a table state or show. */
char table_separator(const char *text);

static inline bool table_failed(const table_t *table)
{
    return table->source.failed;
}

/* Splits the row until it has `count` cells, or ends. Returns how many it has then. */
size_t table_split(table_t *table, size_t count);

static inline size_t table_width(table_t *table)
{
    return table_split(table, SIZE_MAX);
}

/* Unquoted and trimmed; "" beyond the row's end. It lasts until the next row. */
static inline const char *table_cell(table_t *table, size_t index)
{
    return index < table->cells.n || index < table_split(table, index + 1) ? table->cells.at[index]
                                                                           : "";
}

/* The rest of the row, if it has no quotes and begins with the cell at `index`; else nullptr. So a
 * reader of numbers can find a cell's end itself, and need not pass over it twice. */
static inline const char *table_peek(const table_t *table, size_t index)
{
    return index == table->cells.n && !table->quoted ? table->rest : nullptr;
}

/* Splits that cell off if it is `length` long. It must have nothing to trim. */
static inline bool table_pass(table_t *table, size_t length)
{
    char *cell = table->rest;
    char after = cell[length];
    if (after && after != table->separator)
        return false;
    vec_push(&table->cells, cell);
    table->rest = after ? cell + length + 1 : nullptr;
    cell[length] = '\0';
    return true;
}

/* The width without the empty cells at the row's end. */
size_t table_filled_width(table_t *table);

void table_rewind(table_t *table);
void table_close(table_t *table);
