/* gzip with zlib, and zip with libarchive. Both are loaded at first use. What they unpack goes to a
 * temporary file, and its checksum and LIMIT_SCRATCH_BYTES are checked. */
#pragma once

#include <stdio.h>

#include "common/base/arena.h"
#include "common/base/err.h"

/* nullptr on failure. */
FILE *gzip_unpack(FILE *file, const char *path, err_t *err);

typedef struct {
    FILE *file; /* the caller's */
    const char *path;
    err_t *err;
    texts_t names;   /* of its plain files */
    size_t unpacked; /* so far; the limit is for all files together */
    arena_t arena;
} zip_t;

/* Call zip_close whether or not it succeeds. */
bool zip_open(zip_t *zip, FILE *file, const char *path, err_t *err);

bool zip_has(const zip_t *zip, const char *name);

/* nullptr on failure. */
FILE *zip_unpack(zip_t *zip, const char *name);

void zip_close(zip_t *zip);
