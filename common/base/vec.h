/* Growing arrays. A zeroed one is empty. The macros may evaluate `v` and `key` more than once. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "common/base/base.h"

#define VEC(type)                                                                                  \
    struct {                                                                                       \
        type *at;                                                                                  \
        size_t n, capacity;                                                                        \
    }

typedef VEC(uint32_t) indices_t;
typedef VEC(int64_t) numbers_t;
typedef VEC(uint8_t) bytes_t;
typedef VEC(const char *) texts_t;

/* Makes room for `count` items in all. Pointers into the array do not survive it. */
#define vec_reserve(v, count)                                                                      \
    ((count) > (v)->capacity                                                                       \
         ? (void)((v)->at = vec_grow((v)->at, &(v)->capacity, count, sizeof *(v)->at))             \
         : (void)0)
/* The item is worked out first, so it may come from the array itself. */
#define vec_push(v, ...)                                                                           \
    __extension__({                                                                                \
        typeof(*(v)->at) pushed_item = (__VA_ARGS__);                                              \
        vec_reserve(v, (v)->n + 1);                                                                \
        (void)((v)->at[(v)->n++] = pushed_item);                                                   \
    })
/* Puts an item before the one at `index`, which may be `n`. */
#define vec_insert(v, index, ...)                                                                  \
    __extension__({                                                                                \
        size_t inserted_at = (index);                                                              \
        typeof(*(v)->at) inserted_item = (__VA_ARGS__);                                            \
        vec_reserve(v, (v)->n + 1);                                                                \
        memmove(&(v)->at[inserted_at + 1], &(v)->at[inserted_at],                                  \
                ((v)->n++ - inserted_at) * sizeof *(v)->at);                                       \
        (void)((v)->at[inserted_at] = inserted_item);                                              \
    })
/* Takes out `count` items from `index` on, and keeps the order of the others. */
#define vec_remove(v, index, count)                                                                \
    __extension__({                                                                                \
        size_t removed_at = (index);                                                               \
        size_t removed_count = (count);                                                            \
        (v)->n -= removed_count;                                                                   \
        if (removed_count)                                                                         \
            memmove(&(v)->at[removed_at], &(v)->at[removed_at + removed_count],                    \
                    ((v)->n - removed_at) * sizeof *(v)->at);                                      \
    })
/* A pointer to the item at `index`. The array first grows to that length, with zeroed items. */
#define vec_reach(v, index)                                                                        \
    __extension__({                                                                                \
        size_t reached_index = (index);                                                            \
        vec_reserve(v, reached_index + 1);                                                         \
        while ((v)->n <= reached_index)                                                            \
            memset(&(v)->at[(v)->n++], 0, sizeof *(v)->at);                                        \
        &(v)->at[reached_index];                                                                   \
    })
#define vec_last(v) (&(v)->at[(v)->n - 1])
#define vec_free(v) (free((v)->at), (void)memset(v, 0, sizeof *(v)))
#define vec_sort(v, compare)                                                                       \
    ((v)->n > 1 ? qsort((v)->at, (v)->n, sizeof *(v)->at, compare) : (void)0)
/* In an array that rises by `field`: the position of the first item at or above `key`, or `n`. */
#define vec_lower_bound(v, field, key)                                                             \
    __extension__({                                                                                \
        size_t bound_low = 0;                                                                      \
        for (size_t bound_high = (v)->n; bound_low < bound_high;) {                                \
            size_t bound_middle = (bound_low + bound_high) / 2;                                    \
            if ((v)->at[bound_middle].field < (key))                                               \
                bound_low = bound_middle + 1;                                                      \
            else                                                                                   \
                bound_high = bound_middle;                                                         \
        }                                                                                          \
        bound_low;                                                                                 \
    })
/* Points `item` at each item in turn. The array must not grow meanwhile. */
#define vec_each(item, v) for (auto item = (v)->at; item && item != (v)->at + (v)->n; item++)

void *vec_grow(void *items, size_t *capacity, size_t count, size_t size)
    __attribute__((returns_nonnull, cold));

void bytes_append(bytes_t *bytes, const void *data, size_t size);

/* For vec_sort: rising. */
int indices_compare(const void *a, const void *b);

/* Sorts them and drops repeats. */
void indices_make_set(indices_t *indices);

/* The position of `index` in such a set, or NONE. */
uint32_t indices_find(const indices_t *set, uint32_t index);
