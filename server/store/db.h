/* SQLite with every call checked. The first failure sticks: later calls do nothing, and db_ok
 * reports it. So a caller may make many calls and ask once. */
#pragma once

#include <jansson.h>
#include <sqlite3.h>

#include "common/base/err.h"

typedef struct {
    sqlite3 *handle;
    char *name;  /* in messages */
    int version; /* of a run's tables as it was opened, before any migration; 0 if it was empty */
    err_t failure;
} db_t;

/* Opens a file, or for "" a temporary one, with SQLite's `flags`. Call db_close in any case. */
bool db_open(db_t *db, const char *path, const char *name, int flags);

/* The same to read a file that nothing can change, without locks and without its log. */
bool db_open_immutable(db_t *db, const char *path, const char *name);

/* Opens a run that exists, to read it, even in a folder that cannot be written. An older one is
 * migrated in a temporary copy, whose table `unmigrated_schema` has the definitions from before. */
bool db_open_run(db_t *db, const char *path);

/* The same, but the tables stay those of `db->version`. */
bool db_open_unmigrated(db_t *db, const char *path);

/* Replaces all that `to` holds. Failures stick to `to`. */
bool db_copy(db_t *to, db_t *from);

/* SQLite's own check, which reads the whole file. Damage is an answer, and no failure. */
bool db_is_intact(db_t *db);

bool db_is_in_transaction(const db_t *db);

/* Whether db_close leaves the log as it is. Otherwise the last connection moves it into the file.
 */
void db_leave_log(db_t *db, bool leave);

/* Makes sure that all that can be read from the log is on disk. */
bool db_sync_log(db_t *db);

/* Whether nothing has failed. If something has, and `err` is not nullptr, says what. */
bool db_ok(const db_t *db, err_t *err);

/* Closes it, and answers like db_ok. */
bool db_close(db_t *db, err_t *err);

/* Records a result code other than SQLITE_OK as the failure. */
bool db_check(db_t *db, int code);

/* Runs statements that have no parameters. */
bool db_script(db_t *db, const char *sql);

/* In what follows, `types` has a letter for each parameter: i for an int, l for an int64_t, t for
 * text, and b for a pointer and a size_t. A statement is nullptr after a failure, which all accept.
 */

/* Runs one statement. */
bool db_do(db_t *db, const char *sql, const char *types, ...);

/* A statement with its parameters set, for db_next. End it with sqlite3_finalize. */
sqlite3_stmt *db_query(db_t *db, const char *sql, const char *types, ...);

/* Steps to the next row. False at the end, where the statement is reset, and after a failure. */
bool db_next(db_t *db, sqlite3_stmt *statement);

/* Gives such a statement, which has been reset, other parameters. */
bool db_bind(db_t *db, sqlite3_stmt *statement, const char *types, ...);

/* Runs a statement from db_query again with other parameters. */
bool db_again(db_t *db, sqlite3_stmt *statement, const char *types, ...);

/* The first column of the first row, or 0. */
int64_t db_number(db_t *db, const char *sql);

/* A column's text; "" for NULL. */
const char *db_text(sqlite3_stmt *statement, int column);

/* The current row as an object, keyed by the columns' names. */
json_t *db_row_json(sqlite3_stmt *statement);
