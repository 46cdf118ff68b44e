/* The rows that another format is turned into, as table.h reads them back. */
#pragma once

#include "common/input/table/scratch.h"

typedef struct {
    scratch_t scratch; /* which stays failed, so single cells need no check */
    /* 1.25 is written 125e-2, so that a number says nothing of the mark in those that are text. */
    bool hides_mark;
} converted_t;

converted_t converted_new(const char *path, err_t *err);

/* Begins a row, for which messages are to give `line`. That of a header or a note is 0. */
void converted_row(converted_t *rows, int line);

/* A row of line 0, with tabs between its cells. */
void converted_header(converted_t *rows, const char *cells);

void converted_text(converted_t *rows, const char *text);

/* So many empty cells. */
void converted_skip(converted_t *rows, size_t count);

/* In a form that has no other reading with a decimal comma. */
void converted_number(converted_t *rows, double number);

void converted_instant(converted_t *rows, int64_t instant);

static inline bool converted_ok(const converted_t *rows)
{
    return !rows->scratch.failed;
}

/* As scratch_finish. */
FILE *converted_finish(converted_t *rows, bool ok);
