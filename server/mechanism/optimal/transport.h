/* The best matching on a ladder, where a unit of energy has a worth that depends on its scope. */
#pragma once

#include "server/mechanism/pairs/ladder.h"

/* How to choose among equal optima. A trade's nearness is 1 in scope 0, and 1 more for each level
 * further in. Finding the optimum with the most energy times nearness takes several times
 * as long. */
typedef enum { TIES_NEAREST, TIES_ANY } ties_t;

/* Fills the empty `matches` so that the sum of energy times worth is the largest possible. `worth`
 * is by scope, from 0 to 2 * PRICE_MAX, and never rises outward. */
void transport_solve(const book_t *book, const ladder_t *ladder, const int64_t *worth, ties_t ties,
                     matches_t *matches);

/* For the scope of a rung whose offers come from outside the market, without charges or nearness.
 */
static inline uint32_t transport_outside(const book_t *book)
{
    return (uint32_t)book->scopes.n;
}

/* Fills the empty `matches` so that every bid gets all its energy, which the ladder must allow, at
 * the least cost. A unit costs its scope's charges without VAT, and its offer's entry in `costs`.
 */
void transport_supply(const book_t *book, const ladder_t *ladder, const price_t *costs, ties_t ties,
                      matches_t *matches);
