/* A book after `lem clear`, and how it compares with the best that could be done. */
#pragma once

#include <jansson.h>

#include "server/book/mechanism.h"

typedef VEC(trade_t) trades_t;

/* The trades as matches of the book that they were made from. Its refs number the rows of a file.
 */
matches_t cleared_matches(const book_t *book, const trades_t *trades);

/* What the matches save against the grid, in cents. */
double cleared_saving(const book_t *book, const matches_t *matches);

/* The energy of `max-volume` and the saving of `welfare`, and what the matches lack of each. */
json_t *cleared_optimum(const book_t *book, const mechanism_t *mechanism, const matches_t *matches);

/* `review` has that as `optimum`, beside `saving_ct`, `import_price` and `export_price`. */
void cleared_print_optimum(const json_t *review, bool grid_given);
