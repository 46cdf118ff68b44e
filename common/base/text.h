/* Small jobs on UTF-8 text. */
#pragma once

#include <stdarg.h>

#include "common/base/vec.h"

static inline bool text_equal(const char *a, const char *b)
{
    return strcmp(a, b) == 0;
}

/* What follows `prefix` in `text`, or nullptr if it does not begin so. */
const char *text_after(const char *text, const char *prefix);

/* Like sprintf, into memory that the caller frees. */
char *text_format(const char *format, ...) PRINTF(1, 2) __attribute__((returns_nonnull));
char *text_vformat(const char *format, va_list arguments) PRINTF(1, 0)
    __attribute__((returns_nonnull));

/* Like sprintf, to the end of `text`. No NUL is added: text_finish does that. */
void text_append(bytes_t *text, const char *format, ...) PRINTF(2, 3);

/* Ends such a text, and returns it for the caller to free. */
char *text_finish(bytes_t *text) __attribute__((returns_nonnull));

/* Replaces control characters and broken UTF-8 with '?', so that the text is safe to print. */
void text_disarm(char *text);

/* The number of characters, or -1 if text_disarm would change the text. */
long text_printable_length(const char *text);

/* A finite decimal number and nothing else. */
bool text_to_number(const char *text, double *number);

/* The position of `word` in a list that ends with nullptr, or -1. */
int text_find(const char *word, const char *const *words);

typedef struct {
    char text[400];
} hint_t;

/* For an unknown `word`: "did you mean 'x'?" if one of `words` is near it, else "use one of: ...".
 * The words are `count` pointers, each `stride` bytes after the last: a column of a table. */
hint_t text_hint(const char *word, const char *const *words, size_t count, size_t stride);
#define text_hint_from(word, table, count, column)                                                 \
    text_hint(word, (count) ? &(table)[0].column : nullptr, count, sizeof(table)[0]).text
