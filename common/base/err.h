/* Errors for people. A function that can fail takes an err_t, adds a line to it and returns false
 * (or nullptr). Lines add up, so that a reader can report all of a file's problems at once. */
#pragma once

#include "common/base/vec.h"

/* Where something was written. `line` is 0 where the source has none, such as a --set. */
typedef struct {
    const char *file;
    int line;
} place_t;

/* A zeroed one is empty. */
typedef struct {
    VEC(char *) lines; /* the first ERR_KEPT, without control characters */
    size_t count;      /* of all problems, kept or not */
} err_t;

enum { ERR_KEPT = 50 };

/* Both return false, for `return err_add(...)`. A line that is there already counts once more but
 * is not repeated. */
void err_note(err_t *err, place_t place, const char *format, ...) PRINTF(3, 4);
#define err_at(err, ...) (err_note(err, __VA_ARGS__), err_failed())
#define err_add(err, ...) err_at(err, (place_t){}, __VA_ARGS__)

static inline bool err_failed(void)
{
    return false;
}

/* The first line, or "". */
const char *err_text(const err_t *err);

/* How many problems came after the last line that was kept. */
static inline size_t err_left_out(const err_t *err)
{
    return err->lines.n == ERR_KEPT ? err->count - ERR_KEPT : 0;
}

/* Empties it and frees its memory. */
void err_clear(err_t *err);
