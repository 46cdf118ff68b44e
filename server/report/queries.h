/* The SQL behind the pages, which is in queries.sql. Failures stick to the db_t. */
#pragma once

#include "server/store/db.h"

/* The statement below the line "-- name: NAME", for db_query. */
const char *queries_sql(const char *name);

/* The first column of the first row of a statement from db_query, or 0. Ends the statement. */
int64_t queries_number(db_t *db, sqlite3_stmt *statement);

/* All rows of a statement from db_query, as an array of objects. Ends the statement. */
json_t *queries_rows(db_t *db, sqlite3_stmt *statement);
