/* A temporary file for what has to be read more than once: what came through a pipe, was unpacked,
 * or was turned into rows. */
#pragma once

#include <stdio.h>

#include "common/base/err.h"

/* Set the first three, and zero the rest. */
typedef struct {
    const char *path;   /* of the user's file */
    const char *excess; /* follows the path in the message for more than LIMIT_SCRATCH_BYTES */
    err_t *err;
    size_t size;
    bool failed;
    FILE *file;
} scratch_t;

/* False once anything has failed. */
bool scratch_write(scratch_t *scratch, const void *bytes, size_t size);

/* Ends it, and returns the file at its beginning. nullptr unless `ok`, and on failure. */
FILE *scratch_finish(scratch_t *scratch, bool ok);
