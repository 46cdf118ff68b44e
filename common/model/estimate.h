/* A price for a slot whose own has not come. */
#pragma once

#include "common/model/scenario.h"

/* Sets the prices of the slots from `first` up to `end`. `known` is by slot, with UNSET where no
 * price has come. Such a slot gets the price of the same time on the last day that has one, or else
 * the last price before it, or else the first of all. */
void estimate_prices(const timing_t *time, const numbers_t *known, int32_t first, int32_t end,
                     price_t *prices);

/* The slot after the last whose price is known. A few prices that lie far beyond the others do not
 * count, since they come from a mistyped date. */
int32_t estimate_reach(const timing_t *time, const numbers_t *known);

static inline bool estimate_is_needed(const numbers_t *known, int32_t slot)
{
    return (size_t)slot >= known->n || known->at[slot] == UNSET;
}
