#include "server/store/rows.h"

enum { ROWS_AT_ONCE = 32 };

static sqlite3_stmt *prepare_insert(const rows_t *rows, db_t *db, size_t count)
{
    /* OR FAIL spares SQLite a journal for each statement; a failure ends the transaction anyway. */
    sqlite3_str *sql = sqlite3_str_new(NULL);
    sqlite3_str_appendf(sql, "INSERT OR FAIL INTO %s VALUES ", rows->target);
    for (size_t i = 0; i < count * rows->columns; i++)
        sqlite3_str_appendall(sql, i == 0 ? "(?" : i % rows->columns ? ",?" : "),(?");
    sqlite3_str_appendall(sql, ")");
    char *text = mem_check(sqlite3_str_finish(sql));
    sqlite3_stmt *statement = db_query(db, text, "");
    sqlite3_free(text);
    return statement;
}

/* A statement keeps its parameters, and about half of them are the same each time. `bound` has
 * those of its last use, or is NULL. */
static void insert(db_t *db, sqlite3_stmt *statement, const int64_t *values, const int64_t *bound,
                   size_t count)
{
    int code = SQLITE_OK;
    for (int i = 0; statement && code == SQLITE_OK && i < (int)count; i++)
        if (!bound || bound[i] != values[i])
            code = values[i] == INT64_MIN ? sqlite3_bind_null(statement, i + 1)
                                          : sqlite3_bind_int64(statement, i + 1, values[i]);
    if (db_check(db, code))
        db_next(db, statement);
}

void rows_add(rows_t *rows, db_t *db, const int64_t *values, size_t count)
{
    rows->columns = count;
    vec_reserve(&rows->values, ROWS_AT_ONCE * count);
    memcpy(rows->values.at + rows->values.n, values, count * sizeof *values);
    rows->values.n += count;
    if (rows->values.n < ROWS_AT_ONCE * count)
        return;
    if (!rows->many)
        rows->many = prepare_insert(rows, db, ROWS_AT_ONCE);
    insert(db, rows->many, rows->values.at, rows->bound.at, rows->values.n);
    numbers_t spare = rows->bound;
    rows->bound = rows->values;
    rows->values = spare;
    rows->values.n = 0;
}

void rows_flush(rows_t *rows, db_t *db)
{
    if (rows->values.n && !rows->one)
        rows->one = prepare_insert(rows, db, 1);
    for (size_t i = 0; i < rows->values.n; i += rows->columns)
        insert(db, rows->one, rows->values.at + i, NULL, rows->columns);
    rows->values.n = 0;
}

void rows_free(rows_t *rows)
{
    sqlite3_finalize(rows->many);
    sqlite3_finalize(rows->one);
    vec_free(&rows->values);
    vec_free(&rows->bound);
}
