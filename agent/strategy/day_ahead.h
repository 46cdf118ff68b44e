/* A participant's curves for a day: equations 1-10 of Khajeh et al. 2021
 * (doi:10.1109/ACCESS.2021.3129050), where in each scenario the moved load also sums to zero. */
#pragma once

#include "common/base/err.h"
#include "common/model/units.h"

/* A slot in one scenario. */
typedef struct {
    int scenario;
    price_t price;   /* of local trade */
    energy_t need;   /* load less generation */
    energy_t room;   /* how much load may move, either way */
    energy_t traded; /* the result: bought locally at that price; negative if sold */
} draw_t;

/* `draws` has `scenarios` for each slot, by rising price, and the grid's prices are by slot. */
typedef struct {
    int slots, scenarios;
    draw_t *draws;
    price_t *import_prices, *export_prices;
} day_ahead_t;

/* Sets each `traded` for the least expected cost, so that in a slot it falls as the price rises. */
bool day_ahead_solve(day_ahead_t *day, err_t *err);
