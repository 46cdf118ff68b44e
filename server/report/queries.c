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

json_t *queries_rows(db_t *db, sqlite3_stmt *statement)
{
    json_t *rows = mem_check(json_array());
    while (db_next(db, statement))
        json_push(rows, db_row_json(statement));
    sqlite3_finalize(statement);
    return rows;
}
