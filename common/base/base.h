/* What every file needs: the basic types, assertions and checked allocation. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define CLAMP(value, low, high) MIN(MAX(value, low), high)
/* -1, 0 or 1, for the functions that qsort calls. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))
#define PRINTF(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

/* A sum of amounts over participants or slots, which can pass 64 bits within a market's limits. */
typedef __int128 total_t;

/* The index of nothing. */
#define NONE UINT32_MAX

/* An invariant, checked in every build. Bad input is an error (err.h), never an assertion. */
#define ASSERT(condition) ((condition) ? (void)0 : base_broken(#condition, __FILE__, __LINE__))
[[noreturn]] void base_broken(const char *condition, const char *file, int line);

/* Allocation never returns nullptr: without memory the program says so and exits with status 1,
 * unless fatal.h catches that. What is stored is written in transactions, so that exit loses
 * nothing that was promised. */
void *mem_zeroed(size_t count, size_t size) __attribute__((returns_nonnull, malloc));
void *mem_resize(void *old, size_t count, size_t size) __attribute__((returns_nonnull));
char *mem_text(const char *text) __attribute__((returns_nonnull));
#define mem_new(type, count) ((type *)mem_zeroed(count, sizeof(type)))

/* For what a library allocated: returns `pointer`, or exits as above if it is nullptr. */
void *mem_check(void *pointer) __attribute__((returns_nonnull));
[[noreturn]] void mem_exhausted(void);
/* Returns freed memory to the system, after work that needed far more than is usual. */
void mem_give_back(void);

#define ALWAYS_INLINE [[gnu::always_inline]] static inline

/* Asks the cache for memory that will be needed soon. A function that does nothing else must be
 * ALWAYS_INLINE too: gcc finds it without effect, and drops its calls. */
ALWAYS_INLINE void mem_prefetch(const void *memory, size_t size)
{
    enum { CACHE_LINE = 64 };
    for (size_t offset = 0; offset < size; offset += CACHE_LINE)
        __builtin_prefetch((const char *)memory + offset);
    __builtin_prefetch((const char *)memory + size - 1);
}
