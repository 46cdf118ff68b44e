/* Appending rows of integers to a table, many with one statement. */
#pragma once

#include "server/store/db.h"

typedef struct {
    const char *target; /* a table and its columns, as SQL: "levels (id, name)" */
    size_t columns;
    sqlite3_stmt *many, *one;
    numbers_t values;
    numbers_t bound; /* to `many` */
} rows_t;

/* `values` has one for each of the target's columns. INT64_MIN stands for NULL. The row is
 * in the table after rows_flush at the latest. */
void rows_add(rows_t *rows, db_t *db, const int64_t *values, size_t count);

void rows_flush(rows_t *rows, db_t *db);
void rows_free(rows_t *rows);
