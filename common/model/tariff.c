#include "common/model/tariff.h"

int tariffs_compare(const void *a, const void *b)
{
    return strcmp(((const tariff_t *)a)->name, ((const tariff_t *)b)->name);
}

const tariff_t *grid_tariff(const grid_prices_t *grid, const char *name)
{
    if (!name || grid->tariffs.n == 0)
        return &grid->usual;
    const tariff_t *found = bsearch(&(tariff_t){name}, grid->tariffs.at, grid->tariffs.n,
                                    sizeof *found, tariffs_compare);
    return found ? found : &grid->usual;
}

bool grid_shares(const grid_prices_t *grid)
{
    return grid->sharing.key != KEY_NONE;
}

bool grid_has_fixed_charges(const grid_prices_t *grid)
{
    bool found = grid->usual.per_day || grid->usual.per_peak_kw;
    vec_each (tariff, &grid->tariffs)
        found |= tariff->per_day || tariff->per_peak_kw;
    return found;
}

int64_t tariff_days_at(const zone_t *zone, int64_t instant)
{
    int64_t day = divide_down(zone_local(zone, instant), DAY);
    int64_t begins[2];
    int64_t ends[2];
    zone_instants(zone, day * DAY, begins);
    zone_instants(zone, (day + 1) * DAY, ends);
    int64_t length = MAX(1, ends[0] - begins[0]);
    return day * DAY_PARTS + CLAMP(instant - begins[0], 0, length) * DAY_PARTS / length;
}
