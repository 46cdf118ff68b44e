/* A hash table from text to an index. A zeroed one is empty. */
#pragma once

#include "common/base/base.h"

typedef struct {
    struct map_cell *cells;
    size_t n, capacity;
} map_t;

/* The key's index, or NONE. */
uint32_t map_get(const map_t *map, const char *key);

/* Adds or replaces. The key is not copied, and must outlive the map. */
void map_put(map_t *map, const char *key, uint32_t index);

void map_free(map_t *map);
