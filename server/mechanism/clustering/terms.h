/* Step 2 of the clustering matcher: the terms of the weight of a bid group and an offer group. Each
 * is over all pairs of their lots, and is found without visiting the pairs. */
#pragma once

#include "server/mechanism/clustering/options.h"

typedef struct {
    const book_t *book;
    uint32_t *ranks[2]; /* of each lot's energy among the distinct energies, from 1 */
    uint32_t rank_count;
    uint32_t *counts;       /* scratch: by rank, or by scope */
    struct terms_sum *sums; /* scratch: a Fenwick tree by rank */
} terms_t;

terms_t terms_new(const book_t *book);
void terms_free(terms_t *terms);

/* Sets the terms that the linkage uses, for two groups in the book's order that are not empty.
 * TERM_WELFARE is the plain sum, not yet scaled. */
void terms_measure(terms_t *terms, const indices_t *bids, const indices_t *offers,
                   double values[TERM_COUNT]);
