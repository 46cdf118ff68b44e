/* A run's file as the operating system sees it: the lock that keeps a second daemon out, the files
 * that SQLite keeps beside it, and the names under which old runs are kept. All of these follow a
 * symbolic link to the run, as SQLite does. */
#pragma once

#include "common/base/err.h"

/* The file that a symbolic link leads to, which need not exist; else `path`. The caller frees it.
 */
char *run_file_resolve(const char *path);

/* Makes the file if need be, and returns a descriptor that holds its lock, or -1. SQLite's own
 * locks are of another kind, and go when any descriptor of the file is closed, so unlock only
 * after the connection is closed. A process locks one run at a time. */
int run_file_lock(const char *path, err_t *err);
void run_file_unlock(int lock);

/* Whether a daemon has the file, which need not exist. */
bool run_file_is_served(const char *path);

/* Fails if one has. */
bool run_file_is_unlocked(const char *path, err_t *err);

bool run_file_has_log(const char *path);

/* The first of FILE.LABEL-1, FILE.LABEL-2 and so on that is free. The caller frees it. */
char *run_file_free_name(const char *path, const char *label);

/* Renames the run and its log to RUN.db.old-N, and logs that, unless a daemon has the run. If
 * `kept` is not nullptr, it is given the new name to free, or nullptr if there was nothing to keep.
 */
bool run_file_set_aside(const char *path, char **kept, err_t *err);

/* The same for a log whose file is missing or empty, which SQLite would delete. */
bool run_file_set_aside_stray_log(const char *path, err_t *err);

/* Makes the names in the run's folder outlast a loss of power. `path` is resolved already. */
bool run_file_sync_folder(const char *path, err_t *err);
