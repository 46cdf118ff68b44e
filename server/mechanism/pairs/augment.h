/* Growing a matching to the largest volume, along augmenting paths. */
#pragma once

#include "server/mechanism/pairs/ladder.h"

/* Shortest paths undo the fewest pairs. Any paths take fewer phases. */
typedef enum { PATHS_SHORTEST, PATHS_ANY } paths_t;

/* Extends `matches` until no more energy can trade between the ladder's pairs. No lot ends up less
 * filled than it was. Each pair appears once in the result, in the order in which it
 * first matched. */
void augment_matches(const book_t *book, const ladder_t *ladder, paths_t paths, matches_t *matches);
