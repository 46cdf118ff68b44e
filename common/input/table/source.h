/* A user's text file as a stream of UTF-8, whatever it was saved in. */
#pragma once

#include <stdio.h>

#include "common/input/table/decoder.h"

typedef struct {
    const char *path;
    err_t *err;
    decoder_t decoder;
    bool failed;
    FILE *file;
} source_t;

/* Opens a file so that it can be read more than once, even if it is a pipe. nullptr on failure. */
FILE *source_file(const char *path, err_t *err);

/* Takes over such a `file`, or fails without a word if that is nullptr. `encoding` is as for
 * decoder_begin. `path` must outlive the source. Call source_close whether or not it succeeds. */
bool source_open(source_t *source, FILE *file, const char *path, const char *encoding, err_t *err);

/* Appends the next piece to `text`, as decoder_run does. False at the end, or once `failed`. */
bool source_read(source_t *source, bytes_t *text);

void source_rewind(source_t *source);
void source_close(source_t *source);
