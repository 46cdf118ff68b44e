/* Where a scenario has prices and fees, in all its terms. */
#pragma once

#include "common/model/scenario.h"

/* The price of shared energy counts among those of the tariffs. */
typedef enum { PRICE_OF_GRID, PRICE_OF_TARIFF, PRICE_FEE } price_role_t;

/* A price or a fee that follows a series, and the slots for which it holds. */
typedef struct {
    profile_t *profile;
    price_role_t role;
    int32_t first, end;
} price_use_t;

typedef VEC(price_use_t) price_uses_t;

/* The caller frees the list, which is good until the scenario gains a change. */
price_uses_t price_uses_of(const scenario_t *scenario);

/* Gives all that follow `source` the values of the slots up to `end`. */
void price_uses_link(scenario_t *scenario, const char *source, const price_t *values, int32_t end);

/* Whether no fee is negative, or below that of a level further in, from the slot `first` on. Fees
 * that are not loaded or not known are passed over. */
bool price_uses_check_fees(const scenario_t *scenario, int32_t first, err_t *err);
