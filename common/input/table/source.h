/* A user's text file as a stream of UTF-8, whatever it was saved in. */
#pragma once

#include <iconv.h>
#include <stdio.h>

#include "common/base/err.h"

typedef struct {
    const char *path;
    err_t *err;
    char encoding[32]; /* as far as the file has been read */
    bool failed;

    FILE *file;
    iconv_t converter; /* NULL for UTF-8 */
    bool settled;      /* the encoding is known */
    long mark_bytes;   /* of the byte-order mark */
    bytes_t raw;       /* read, but not yet decoded */
} source_t;

/* `encoding` is a name that iconv knows, or NULL to detect it; a code page, which can only be
 * guessed, is named in a warning. Workbooks, archives and other binary files are refused with their
 * cure. `path` must outlive the source. Call source_close whether or not it succeeds. */
bool source_open(source_t *source, const char *path, const char *encoding, err_t *err);

/* Appends the next piece to `text`, and keeps a NUL after its end. A NUL in the file becomes
 * another control character. False at the end, or once `failed`. */
bool source_read(source_t *source, bytes_t *text);

void source_rewind(source_t *source);
void source_close(source_t *source);
