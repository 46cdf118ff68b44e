#include "server/store/rows.h"

enum { ROWS_AT_ONCE = 32 };

static bool varies(const rows_t *rows, size_t column)
{
    return rows->varying >> column & 1;
}

static sqlite3_stmt *prepare_insert(const rows_t *rows, db_t *db, size_t count)
{
    /* OR FAIL spares SQLite a journal for each statement; a failure ends the transaction anyway. */
    sqlite3_str *sql = sqlite3_str_new(nullptr);
    sqlite3_str_appendf(sql, "INSERT OR FAIL INTO %s VALUES ", rows->target);
    for (size_t i = 0; i < count * rows->first.n; i++) {
        size_t column = i % rows->first.n;
        sqlite3_str_appendall(sql, i == 0 ? "(" : column ? "," : "),(");
        if (varies(rows, column))
            sqlite3_str_appendall(sql, "?");
        else if (rows->first.at[column] == INT64_MIN)
            sqlite3_str_appendall(sql, "NULL");
        else
            sqlite3_str_appendf(sql, "%lld", (long long)rows->first.at[column]);
    }
    sqlite3_str_appendall(sql, ")");
    char *text = mem_check(sqlite3_str_finish(sql));
    sqlite3_stmt *statement = db_query(db, text, "");
    sqlite3_free(text);
    return statement;
}

/* A statement keeps its parameters, and many of them are the same each time. `bound` has those of
 * its last use, or is nullptr. */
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

static void forget_statements(rows_t *rows)
{
    sqlite3_finalize(rows->many);
    sqlite3_finalize(rows->one);
    rows->many = rows->one = nullptr;
    rows->bound.n = 0;
}

static void note_varying(rows_t *rows, db_t *db, const int64_t *values, size_t count)
{
    ASSERT(count < 64);
    for (size_t i = rows->first.n; i < count; i++)
        vec_push(&rows->first, values[i]);
    uint64_t varying = rows->varying;
    for (uint64_t left = ~varying & ((UINT64_C(1) << count) - 1); left; left &= left - 1) {
        int column = __builtin_ctzll(left);
        if (values[column] != rows->first.at[column])
            varying |= UINT64_C(1) << column;
    }
    if (varying == rows->varying)
        return;
    rows_flush(rows, db);
    forget_statements(rows);
    rows->varying = varying;
}

void rows_add(rows_t *rows, db_t *db, const int64_t *values, size_t count)
{
    note_varying(rows, db, values, count);
    vec_reserve(&rows->values, ROWS_AT_ONCE * count);
    size_t n = rows->values.n;
    for (uint64_t left = rows->varying; left; left &= left - 1)
        rows->values.at[n++] = values[__builtin_ctzll(left)];
    rows->values.n = n;
    if (++rows->waiting < ROWS_AT_ONCE)
        return;
    if (!rows->many)
        rows->many = prepare_insert(rows, db, ROWS_AT_ONCE);
    insert(db, rows->many, rows->values.at, rows->bound.n ? rows->bound.at : nullptr,
           rows->values.n);
    numbers_t spare = rows->bound;
    rows->bound = rows->values;
    rows->values = spare;
    rows->values.n = rows->waiting = 0;
}

void rows_flush(rows_t *rows, db_t *db)
{
    if (rows->waiting && !rows->one)
        rows->one = prepare_insert(rows, db, 1);
    size_t width = (size_t)__builtin_popcountll(rows->varying);
    for (size_t i = 0; i < rows->waiting; i++)
        insert(db, rows->one, rows->values.at + i * width, nullptr, width);
    rows->values.n = rows->waiting = 0;
}

void rows_free(rows_t *rows)
{
    forget_statements(rows);
    vec_free(&rows->first);
    vec_free(&rows->values);
    vec_free(&rows->bound);
}
