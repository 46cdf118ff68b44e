/* The matching that saves the most where the lots' owners have different prices at the grid. */
#pragma once

#include "server/mechanism/optimal/transport.h"

/* Fills the empty `matches` so that the sum of energy times book_saving is the largest possible.
 * The book's lots may be in any order, and may have no energy. */
void supply_solve(const book_t *book, ties_t ties, matches_t *matches);
