/* Appending rows of integers to a table, many with one statement. A column that has had only one
 * value so far is a literal in it, which SQLite takes much faster than a parameter. */
#pragma once

#include "server/store/db.h"

typedef struct {
    const char *target; /* a table and its columns, as SQL: "levels (id, name)" */
    numbers_t first;    /* row */
    uint64_t varying;   /* a bit for each column that has differed from it */
    sqlite3_stmt *many, *one;
    size_t waiting;   /* rows */
    numbers_t values; /* of their varying columns */
    numbers_t bound;  /* to `many` */
} rows_t;

/* `values` has one for each of the target's columns, which are fewer than 64. INT64_MIN stands for
 * NULL. The row is in the table after rows_flush at the latest. */
void rows_add(rows_t *rows, db_t *db, const int64_t *values, size_t count);

void rows_flush(rows_t *rows, db_t *db);
void rows_free(rows_t *rows);
