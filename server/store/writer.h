/* Writes to a database on a thread of its own, so that the market need not wait for SQLite or the
 * disk. Writes are noted in memory, and a commit hands all of them to the thread. One commit is
 * under way at a time. Only one thread may call these functions. */
#pragma once

#include "server/store/db.h"

typedef struct writer writer_t;

/* From now on `db` is reached through writer_read only. Without a thread, a commit is carried out
 * by the next writer_wait, so a simulation can choose the moment. nullptr if no thread can be had.
 * A transaction that is open ends with the first commit. If `sealed`, each commit has a wal_seal.
 */
writer_t *writer_new(db_t *db, bool threaded, bool sealed, err_t *err);

/* Waits for the commit that is under way. What was noted after it is dropped. */
void writer_free(writer_t *writer);

/* Notes a statement, as for db_do. `sql` and `types` must outlive the writer. */
void writer_do(writer_t *writer, const char *sql, const char *types, ...);

/* Notes a row of integers, as for rows_add. `target` must outlive the writer. Rows and statements
 * keep no order between them. */
void writer_row(writer_t *writer, const char *target, const int64_t *values, size_t count);
#define writer_put(writer, target, ...)                                                            \
    writer_row(writer, target, (const int64_t[]){__VA_ARGS__},                                     \
               COUNT(((const int64_t[]){__VA_ARGS__})))

/* About how many bytes are noted and not yet handed over. */
size_t writer_backlog(const writer_t *writer);

/* Waits for the last commit, and begins the next. */
void writer_commit(writer_t *writer);

bool writer_is_busy(writer_t *writer);

/* Readable from the end of a commit until the next writer_is_busy; -1 without a thread. */
int writer_descriptor(const writer_t *writer);

/* Waits for the commit that is under way, and tells whether all has gone well so far. */
bool writer_wait(writer_t *writer, err_t *err);

/* The database with everything noted in it, committed or not. Good until the next commit. */
db_t *writer_read(writer_t *writer);
