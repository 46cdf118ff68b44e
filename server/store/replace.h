/* Putting a finished file in the place of a run. What cannot be made again is never overwritten:
 * it is kept as by run_file_set_aside. A run that a daemon has is refused. */
#pragma once

#include "common/base/files.h"

/* What may be overwritten, because the new file is of the same kind or better. */
typedef enum {
    OVERWRITE_NOTHING,
    OVERWRITE_REPLAYS, /* and files that are no run */
    OVERWRITE_BACKUPS, /* and those too */
} overwrite_t;

/* output_open, for the file that `path` leads to. */
bool replace_begin(output_t *output, const char *path, err_t *err);

/* output_commit. `kept` is as for run_file_set_aside, but is left alone if nothing is kept. */
bool replace_commit(output_t *output, overwrite_t overwrite, char **kept, err_t *err);
