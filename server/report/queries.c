#include "server/report/queries.h"

#include <stdio.h>

#include "common/base/json.h"
#include "common/base/resource.h"

const char *queries_sql(const char *name)
{
    char heading[64];
    snprintf(heading, sizeof heading, "-- name: %s\n", name);
    const char *sql = strstr(resource_text("queries.sql"), heading);
    ASSERT(sql);
    return sql; /* SQLite reads no further than the first statement's end */
}

int64_t queries_number(db_t *db, sqlite3_stmt *statement)
{
    int64_t number = db_next(db, statement) ? sqlite3_column_int64(statement, 0) : 0;
    sqlite3_finalize(statement);
    return number;
}

json_t *queries_rows(db_t *db, sqlite3_stmt *statement)
{
    json_t *rows = mem_check(json_array());
    while (db_next(db, statement))
        json_push(rows, db_row_json(statement));
    sqlite3_finalize(statement);
    return rows;
}
