/* Step 1 of the clustering matcher: one side's lots into groups, by k-means. */
#pragma once

#include "server/mechanism/clustering/options.h"

/* For each group its lots, in the book's order. */
typedef VEC(indices_t) groups_t;

/* At most `clustering.clusters` groups. By price, quantity or welfare they are the exact optimum,
 * numbered by rising value; by location they come from k-means++ with the book's seed. */
groups_t groups_form(const book_t *book, side_t side);
void groups_free(groups_t *groups);
