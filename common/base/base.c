#include "common/base/base.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/fatal.h"

static thread_local fatal_t *catcher;

fatal_t *fatal_catch(fatal_t *fatal)
{
    fatal_t *before = catcher;
    catcher = fatal;
    return before;
}

static void jump_if_caught(const char *message)
{
    if (!catcher)
        return;
    snprintf(catcher->message, sizeof catcher->message, "%s", message);
    longjmp(catcher->jump, 1);
}

void base_broken(const char *condition, const char *file, int line)
{
    char message[sizeof catcher->message];
    snprintf(message, sizeof message, "%s:%d: internal error, please report it: %s", file, line,
             condition);
    jump_if_caught(message);
    fprintf(stderr, "%s\n", message);
    abort();
}

void mem_exhausted(void)
{
    jump_if_caught("out of memory");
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

void mem_give_back(void)
{
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}
