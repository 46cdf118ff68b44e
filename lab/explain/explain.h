/* Why a book cleared as it did: `lem clear --explain`. What follows from the prices is worked out
 * here, and the mechanism's explanation_t adds what follows from its own rule. */
#pragma once

#include "server/book/mechanism.h"

/* An object with `orders`, by their refs, and with the mechanism's steps under its name if it gives
 * any. It visits every pair of an order that has energy left and an order of the other side. */
json_t *explain_book(const book_t *book, const mechanism_t *mechanism, const matches_t *matches);
