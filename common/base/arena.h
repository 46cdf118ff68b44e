/* Memory for many small things that are freed together. A zeroed arena is empty. */
#pragma once

#include "common/base/vec.h"

typedef struct {
    VEC(void *) blocks;
    char *next;
    size_t left;
} arena_t;

/* Zeroed, and aligned for any type up to 8 bytes. */
void *arena_take(arena_t *arena, size_t size) __attribute__((returns_nonnull));
#define arena_new(arena, type, count) ((type *)arena_take(arena, (count) * sizeof(type)))

/* A copy of `size` bytes, or nullptr if there are none. */
void *arena_copy(arena_t *arena, const void *bytes, size_t size);

/* A copy of `length` bytes, with a NUL after them. */
char *arena_slice(arena_t *arena, const char *text, size_t length);
char *arena_text(arena_t *arena, const char *text);

/* Takes over a block from malloc, and returns it. */
void *arena_adopt(arena_t *arena, void *block);

void arena_free(arena_t *arena);

/* Frees what was taken, but keeps a block for what comes next. */
void arena_reset(arena_t *arena);
