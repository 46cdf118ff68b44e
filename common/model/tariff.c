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
