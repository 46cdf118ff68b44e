#include "tests/unit/scarce_memory.h"

#include <stdatomic.h>
#include <stddef.h>

void *__real_calloc(size_t count, size_t size);
void *__real_reallocarray(void *old, size_t count, size_t size);
char *__real_strdup(const char *text);
void *__wrap_calloc(size_t count, size_t size);
void *__wrap_reallocarray(void *old, size_t count, size_t size);
char *__wrap_strdup(const char *text);

/* These exist only in a build with the sanitizer. */
void __lsan_disable(void) __attribute__((weak));
void __lsan_enable(void) __attribute__((weak));

static atomic_bool scarce;
static atomic_long left;

static bool fails(void)
{
    return scarce && left-- == 0;
}

void *__wrap_calloc(size_t count, size_t size)
{
    return fails() ? nullptr : __real_calloc(count, size);
}

void *__wrap_reallocarray(void *old, size_t count, size_t size)
{
    return fails() ? nullptr : __real_reallocarray(old, count, size);
}

char *__wrap_strdup(const char *text)
{
    return fails() ? nullptr : __real_strdup(text);
}

void scarce_memory_ignore_leaks(bool ignore)
{
    if (__lsan_disable)
        (ignore ? __lsan_disable : __lsan_enable)();
}

void scarce_memory_begin(long spare)
{
    scarce_memory_ignore_leaks(true);
    left = spare;
    scarce = true;
}

bool scarce_memory_end(void)
{
    scarce = false;
    scarce_memory_ignore_leaks(false);
    return left < 0;
}
