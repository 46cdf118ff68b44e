/* What the energy in one store is worth, by dynamic programming over the slots ahead.
 *
 * In each slot a further kWh costs no less than the one before. So a further kWh in the store is
 * worth no more than the one before, and its worth is a falling staircase over the charge. Going
 * back by one slot merges that slot's prices into the staircase. The result is exact, and needs
 * only + - * /, so every machine finds the same. Amounts are in the units of energy_t and price_t.
 */
#pragma once

#include "common/device/device.h"

enum { PRICE_LIST_MOST = 4 };

/* What each further kWh costs that a house draws in a slot, from feeding in to drawing. */
typedef struct {
    int count;
    struct {
        double price; /* they rise */
        double end;   /* of the house's net, up to which it holds; the last has none */
    } steps[PRICE_LIST_MOST];
    double nudge; /* that is added while a store charges and the house draws, to break ties */
} price_list_t;

typedef struct {
    double worth, energy;
} stair_t;

typedef struct {
    const storage_t *storage; /* as the first slot begins */
    size_t slots;
    const freedom_t *freedom; /* this and the next by slot */
    const price_list_t *prices;
    stair_t last[2]; /* the worth of its charge after the last slot, from the least on */
} store_ahead_t;

/* The worth of each further kWh of charge, from `low` on. */
typedef struct {
    double low;
    VEC(stair_t) stairs;
} worth_t;

/* Memory that serves one call after another. A zeroed one is ready. */
typedef struct {
    worth_t spare;
    VEC(struct charge_move) moves;
    VEC(size_t) first_moves;
} worth_scratch_t;

void worth_scratch_free(worth_scratch_t *scratch);

/* Finds the `worth` of the charge at the end of the first slot. `nets` has what the house draws in
 * each slot without this store. */
void worth_find(const store_ahead_t *store, const double *nets, worth_t *worth,
                worth_scratch_t *scratch);

/* Right after that: adds the store's cheapest flows to `nets`. Returns the cost of its wear less
 * the worth of its last charge, as a price times an energy. */
double worth_follow(const store_ahead_t *store, double *nets, const worth_scratch_t *scratch);
