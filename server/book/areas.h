/* The tree of areas. An area's number is its position; the root is 0, and a parent comes before
 * its children. Level 0 is the innermost. */
#pragma once

#include "common/base/arena.h"
#include "common/base/map.h"
#include "common/model/scenario.h"

enum { ROOT_AREA = 0 };

typedef struct {
    const char *path; /* "" for the root */
    uint32_t parent;  /* NONE for the root */
    int level;
} area_t;

typedef struct {
    area_t *at;
    size_t n, capacity;
    map_t paths;
    arena_t arena;
} areas_t;

/* The areas on the paths of a scenario's participants, in the order first named. */
void areas_init(areas_t *areas, const scenario_t *scenario);

/* The same with only the first so many of its changes. */
void areas_init_before(areas_t *areas, const scenario_t *scenario, size_t changes);
void areas_free(areas_t *areas);

/* The area at a path, or NONE. */
uint32_t areas_find(const areas_t *areas, const char *path);

/* The same, but makes it and the areas above it if need be. The levels must suffice. */
uint32_t areas_add(areas_t *areas, const char *path);

/* The lowest area that holds both. */
uint32_t areas_shared(const areas_t *areas, uint32_t a, uint32_t b);
