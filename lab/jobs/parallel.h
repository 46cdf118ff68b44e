/* Independent jobs on several threads. */
#pragma once

#include "common/base/base.h"

/* How many cores this process may run on. */
int parallel_cores(void);

typedef void parallel_fn(void *context, size_t index);

/* Calls `job` once for each index below `count`, on at most `threads` threads with the caller's,
 * and returns when all are done. */
void parallel_for(int threads, size_t count, parallel_fn *job, void *context);
