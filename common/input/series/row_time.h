/* Reads the time of a row. */
#pragma once

#include "common/input/series/stamps.h"

/* False if the row has none. */
bool row_time_read(const stamps_t *stamps, const sample_row_t *row, row_time_t *time);

/* The table's current row, as far as its times reach. */
static inline sample_row_t row_time_cells(const stamps_t *stamps, table_t *table)
{
    size_t count =
        table->cells.n < stamps->width ? table_split(table, stamps->width) : table->cells.n;
    return (sample_row_t){(const char **)table->cells.at, count};
}

/* The last date of a table that has one only in each day's first row. A zeroed one has none. */
typedef struct {
    char text[48];
} carried_date_t;

/* As row_time_read, for the table's current row. */
bool row_time_next(carried_date_t *carried, const stamps_t *stamps, table_t *table,
                   row_time_t *time);

/* The date that such columns, or a title, give a row. */
bool row_time_spread_date(const spread_date_t *date, const sample_row_t *row, datetime_t *time);
