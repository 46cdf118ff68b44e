/* Pairs of a book that may trade, in memory that grows with lots times levels, not with pairs.
 *
 * A ladder has lists of offers, each cheapest first. The offers of a list that a bid can afford are
 * a beginning of it: one *rung*. The bid's partners are the union of its rungs. */
#pragma once

#include "server/book/book.h"

typedef struct {
    uint32_t scope; /* holds the bid and the offers, which it can afford at that scope's fee */
    uint32_t list;
    uint32_t end; /* its offers are offers[first_offer[list]] up to, but not, offers[end] */
} rung_t;

typedef struct {
    uint32_t lists;
    uint32_t *offers;
    uint32_t *first_offer; /* by list, and one more */
    VEC(rung_t) rungs;     /* bid by bid; empty ones are left out */
    uint32_t *first_rung;  /* by bid, and one more */
} ladder_t;

/* Every feasible pair: a list for each scope, and for a bid a rung for each scope around it,
 * innermost first. Of all lots, or with `only` of those that have energy left in it. */
ladder_t ladder_build(const book_t *book, const unmatched_t *only);

/* The feasible pairs whose participants both prefer the other. Each has a rung of its
 * lowest scope. */
ladder_t ladder_build_mutual(const book_t *book);

/* Whether the pair is on one of its rungs. */
bool ladder_has(const ladder_t *ladder, uint32_t bid, uint32_t offer);

/* Drops the rungs of the bids from which no augmenting path leads to an offer with energy left. */
void ladder_prune(ladder_t *ladder, const book_t *book, const matches_t *matches);

void ladder_free(ladder_t *ladder);
