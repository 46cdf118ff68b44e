#include "common/base/vec.h"

void *vec_grow(void *items, size_t *capacity, size_t count, size_t size)
{
    size_t room = MAX(MAX(count, 4), 2 * *capacity);
    void *grown = mem_resize(items, room, size);
    *capacity = room; /* only now, so that the array stays sound if memory runs out */
    return grown;
}

void bytes_append(bytes_t *bytes, const void *data, size_t size)
{
    if (size == 0)
        return;
    vec_reserve(bytes, bytes->n + size);
    memcpy(bytes->at + bytes->n, data, size);
    bytes->n += size;
}

int indices_compare(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

void indices_make_set(indices_t *indices)
{
    vec_sort(indices, indices_compare);
    size_t kept = 0;
    vec_each (index, indices)
        if (kept == 0 || indices->at[kept - 1] != *index)
            indices->at[kept++] = *index;
    indices->n = kept;
}

uint32_t indices_find(const indices_t *set, uint32_t index)
{
    const uint32_t *found =
        set->n ? bsearch(&index, set->at, set->n, sizeof index, indices_compare) : nullptr;
    return found ? (uint32_t)(found - set->at) : NONE;
}
