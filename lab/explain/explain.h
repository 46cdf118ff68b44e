/* Why a book cleared as it did: `lem clear --explain`. */
#pragma once

#include <jansson.h>

#include "server/book/mechanism.h"
#include "server/mechanism/clustering/trace.h"

/* An object with `orders`, by their refs, and for that mechanism `clustering`. It visits every pair
 * of an order that has energy left and an order of the other side. */
json_t *explain_book(const book_t *book, const mechanism_t *mechanism, const matches_t *matches);
void explain_print(const json_t *explanation);

/* explain_clustering.c, for the above. `reasons` gets a text for each of `matches` to free. */
json_t *explain_clustering(const book_t *book, const matches_t *matches, char **reasons);
void explain_print_clustering(const json_t *clustering);

static inline const char *book_participant_name(const book_t *book, side_t side, uint32_t lot)
{
    return book->participants[book->lots[side].at[lot].participant].spec->name;
}
