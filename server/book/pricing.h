/* The fees and tax between what a seller receives and what a buyer pays:
 *
 *     base = seller price + metering + fee;   buyer price = base + vat * max(0, base)
 *
 * Limits are compared with the exact buyer price, so no rounding takes anyone past a limit. */
#pragma once

#include "common/model/message.h"

typedef struct {
    price_t metering;
    price_t fee; /* of the area that the trade is charged to */
    ratio_t vat;
} charges_t;

/* What the buyer pays when the seller receives `seller`. Rounds down. */
price_t pricing_buyer(const charges_t *charges, price_t seller);

/* The lowest bid that can pay a seller `seller`. */
static inline price_t pricing_least_bid(const charges_t *charges, price_t seller)
{
    price_t base = seller + charges->metering + charges->fee;
    return base + (MAX(0, base) * charges->vat + RATIO_ONE - 1) / RATIO_ONE;
}

/* Whether some price satisfies both limits. */
static inline bool pricing_feasible(const charges_t *charges, price_t bid, price_t offer)
{
    return pricing_least_bid(charges, offer) <= bid;
}

/* The most that a seller can receive from a buyer who pays at most `buyer`. */
price_t pricing_seller(const charges_t *charges, price_t buyer);

/* The seller price at which the buyer and the seller of a feasible pair gain the same. */
price_t pricing_midpoint(const charges_t *charges, price_t bid, price_t offer);

/* Sets a trade's four amounts of money from its energy and seller price. Each rounds down. */
void pricing_charge(const charges_t *charges, trade_t *trade);
