#include "common/base/base.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void base_broken(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: internal error, please report it: %s\n", file, line, condition);
    abort();
}

void mem_exhausted(void)
{
    fputs("error: out of memory\n", stderr);
    _Exit(EXIT_FAILURE);
}

void *mem_check(void *pointer)
{
    if (!pointer)
        mem_exhausted();
    return pointer;
}

void *mem_zeroed(size_t count, size_t size)
{
    return mem_check(calloc(MAX(count, 1), size));
}

void *mem_resize(void *old, size_t count, size_t size)
{
    return mem_check(reallocarray(old, MAX(count, 1), size));
}

char *mem_text(const char *text)
{
    return mem_check(strdup(text));
}
