/* A run's file as the operating system sees it: the lock that keeps a second daemon out, and the
 * files that SQLite keeps beside it. */
#pragma once

#include "common/base/err.h"

/* Makes the file if need be, and returns a descriptor that holds its lock, or -1. SQLite's own
 * locks are of another kind, and go when any descriptor of the file is closed, so close this one
 * only after the connection. */
int run_file_lock(const char *path, err_t *err);

/* Whether no daemon has the file, which need not exist. */
bool run_file_is_unlocked(const char *path, err_t *err);

/* Takes away the files beside it. SQLite would apply an old log to a new file of the same name. */
bool run_file_remove_log(const char *path, err_t *err);

/* Takes away the run and those files, unless a daemon has it. */
bool run_file_remove(const char *path, err_t *err);
