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
