#include "common/base/map.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/random.h"

struct map_cell {
    const char *key;
    uint32_t hash, index;
};

static struct map_cell *find(const map_t *map, const char *key, uint32_t hash)
{
    for (size_t i = hash;; i++) {
        struct map_cell *cell = &map->cells[i & (map->capacity - 1)];
        if (!cell->key || (cell->hash == hash && strcmp(cell->key, key) == 0))
            return cell;
    }
}

static void grow(map_t *map)
{
    map_t larger = {.n = map->n, .capacity = MAX(16, 2 * map->capacity)};
    larger.cells = mem_new(struct map_cell, larger.capacity);
    for (size_t i = 0; i < map->capacity; i++)
        if (map->cells[i].key)
            *find(&larger, map->cells[i].key, map->cells[i].hash) = map->cells[i];
    free(map->cells);
    *map = larger;
}

uint32_t map_get(const map_t *map, const char *key)
{
    if (map->n == 0)
        return NONE;
    const struct map_cell *cell = find(map, key, (uint32_t)hash_text(key));
    return cell->key ? cell->index : NONE;
}

void map_put(map_t *map, const char *key, uint32_t index)
{
    if (2 * map->n >= map->capacity)
        grow(map);
    uint32_t hash = (uint32_t)hash_text(key);
    struct map_cell *cell = find(map, key, hash);
    map->n += !cell->key;
    *cell = (struct map_cell){key, hash, index};
}

void map_free(map_t *map)
{
    free(map->cells);
    *map = (map_t){};
}
