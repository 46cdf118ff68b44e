/* The processes that a testbed starts. None outlives its parent. */
#pragma once

#include <sys/types.h>

#include "common/base/err.h"

/* Starts one of lem's programs: that beside this one, or else that on the PATH. `arguments` begins
 * with its name. `keep_fd` (or -1) stays open in it. Returns -1 on failure. */
pid_t children_start(texts_t *arguments, int keep_fd, err_t *err);

/* Whether a status from waitpid is success; if not, says what became of `who`. */
bool children_succeeded(int status, const char *who, err_t *err);

/* Asks a child to end, and waits until it has. */
void children_stop(pid_t child);
