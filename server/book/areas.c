#include "server/book/areas.h"

void areas_init_before(areas_t *areas, const scenario_t *scenario, size_t changes)
{
    *areas = (areas_t){};
    vec_push(areas, (area_t){"", NONE, (int)scenario->levels.n - 1});
    map_put(&areas->paths, "", ROOT_AREA);
    for (size_t i = 0; i < scenario_listed_before(scenario, 0); i++)
        areas_add(areas, scenario->participants.at[i].area);
    for (size_t i = 0; i < changes; i++)
        vec_each (path, &scenario->changes.at[i].areas)
            areas_add(areas, *path);
}

void areas_init(areas_t *areas, const scenario_t *scenario)
{
    areas_init_before(areas, scenario, scenario->changes.n);
}

void areas_free(areas_t *areas)
{
    map_free(&areas->paths);
    arena_free(&areas->arena);
    vec_free(areas);
}

uint32_t areas_find(const areas_t *areas, const char *path)
{
    return map_get(&areas->paths, path);
}

uint32_t areas_add(areas_t *areas, const char *path)
{
    uint32_t area = areas_find(areas, path);
    if (area != NONE)
        return area;
    const char *slash = strrchr(path, '/');
    uint32_t parent =
        slash ? areas_add(areas, arena_slice(&areas->arena, path, (size_t)(slash - path)))
              : ROOT_AREA;
    int level = areas->at[parent].level - 1;
    ASSERT(level >= 0);
    area = (uint32_t)areas->n;
    vec_push(areas, (area_t){arena_text(&areas->arena, path), parent, level});
    map_put(&areas->paths, areas->at[area].path, area);
    return area;
}

uint32_t areas_shared(const areas_t *areas, uint32_t a, uint32_t b)
{
    while (a != b) {
        if (a > b)
            a = areas->at[a].parent;
        else
            b = areas->at[b].parent;
    }
    return a;
}
