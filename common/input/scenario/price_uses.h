/* Where a scenario has prices and fees, in all its terms. */
#pragma once

#include "common/model/scenario.h"

/* The price of shared energy counts among those of the tariffs. A participant's share is no price,
 * but its series is followed, estimated and stored in the same way. */
typedef enum { PRICE_OF_GRID, PRICE_OF_TARIFF, PRICE_FEE, PRICE_SHARE } price_role_t;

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
 * that are not loaded or not known are passed over. The same for shares that follow series. */
bool price_uses_check(const scenario_t *scenario, int32_t first, err_t *err);

/* Whether the series of shares, and no others, have a share's unit. Nothing need be loaded. */
bool price_uses_check_units(const scenario_t *scenario, err_t *err);
