/* Binary heaps in a VEC. DEFINE_HEAP(name, type, before) defines name_t and its functions, where
 * before(const type *, const type *) is a strict order. The first item is at[0]. */
#pragma once

#include "common/base/vec.h"

#define DEFINE_HEAP(name, type, before)                                                            \
    typedef VEC(type) name##_t;                                                                    \
                                                                                                   \
    static inline void name##_sink(name##_t *heap, size_t at, type item)                           \
    {                                                                                              \
        for (size_t child; (child = 2 * at + 1) < heap->n; at = child) {                           \
            child += child + 1 < heap->n && before(&heap->at[child + 1], &heap->at[child]);        \
            if (!before(&heap->at[child], &item))                                                  \
                break;                                                                             \
            heap->at[at] = heap->at[child];                                                        \
        }                                                                                          \
        heap->at[at] = item;                                                                       \
    }                                                                                              \
                                                                                                   \
    static inline void name##_push(name##_t *heap, type item)                                      \
    {                                                                                              \
        vec_reserve(heap, heap->n + 1);                                                            \
        size_t at = heap->n++;                                                                     \
        for (; at > 0 && before(&item, &heap->at[(at - 1) / 2]); at = (at - 1) / 2)                \
            heap->at[at] = heap->at[(at - 1) / 2];                                                 \
        heap->at[at] = item;                                                                       \
    }                                                                                              \
                                                                                                   \
    static inline type name##_pop(name##_t *heap)                                                  \
    {                                                                                              \
        type first = heap->at[0];                                                                  \
        if (--heap->n > 0)                                                                         \
            name##_sink(heap, 0, heap->at[heap->n]);                                               \
        return first;                                                                              \
    }                                                                                              \
                                                                                                   \
    /* Makes a heap of items in any order, in linear time. */                                      \
    [[maybe_unused]] static inline void name##_arrange(name##_t *heap)                             \
    {                                                                                              \
        for (size_t at = heap->n / 2; at-- > 0;)                                                   \
            name##_sink(heap, at, heap->at[at]);                                                   \
    }
