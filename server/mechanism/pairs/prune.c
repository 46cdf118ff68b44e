/* A search backward from the offers with energy left: from an offer to the bids whose rungs hold
 * it, and from a bid to the offers that it is matched with. */

#include "server/mechanism/pairs/ladder.h"

typedef struct {
    uint32_t value, earlier;
} chain_link_t;

/* For each key a linked list of values. Links are numbered from 1, and 0 ends a list. */
typedef struct {
    uint32_t *last; /* by key */
    VEC(chain_link_t) links;
} chains_t;

/* Takes the value of a link, and moves on to the one before it. */
static uint32_t follow(const chains_t *chains, uint32_t *link)
{
    const chain_link_t *at = &chains->links.at[*link - 1];
    *link = at->earlier;
    return at->value;
}

typedef struct {
    chains_t places;           /* by offer */
    chains_t bids;             /* by place: those with a rung that ends there */
    chains_t partners;         /* by bid */
    bool *starts_list, *swept; /* by place */
    bool *live[2];
    indices_t waiting; /* live offers */
} pruner_t;

static void chain(chains_t *chains, uint32_t key, uint32_t value)
{
    vec_push(&chains->links, (chain_link_t){value, chains->last[key]});
    chains->last[key] = (uint32_t)chains->links.n;
}

static void reach_offer(pruner_t *pruner, uint32_t offer)
{
    if (!pruner->live[SIDE_OFFER][offer])
        vec_push(&pruner->waiting, offer);
    pruner->live[SIDE_OFFER][offer] = true;
}

static void reach_bid(pruner_t *pruner, uint32_t bid)
{
    if (!pruner->live[SIDE_BID][bid])
        for (uint32_t link = pruner->partners.last[bid]; link;)
            reach_offer(pruner, follow(&pruner->partners, &link));
    pruner->live[SIDE_BID][bid] = true;
}

/* The rungs that hold a place end there, or later in its list. */
static void sweep(pruner_t *pruner, uint32_t place)
{
    while (!pruner->swept[place]) {
        pruner->swept[place] = true;
        for (uint32_t link = pruner->bids.last[place]; link;)
            reach_bid(pruner, follow(&pruner->bids, &link));
        place += !pruner->starts_list[place + 1];
    }
}

static void keep_live_rungs(ladder_t *ladder, uint32_t bids, const bool *live)
{
    uint32_t first = 0;
    ladder->rungs.n = 0;
    for (uint32_t bid = 0; bid < bids; bid++) {
        for (uint32_t i = first; live[bid] && i < ladder->first_rung[bid + 1]; i++)
            ladder->rungs.at[ladder->rungs.n++] = ladder->rungs.at[i];
        first = ladder->first_rung[bid + 1];
        ladder->first_rung[bid + 1] = (uint32_t)ladder->rungs.n;
    }
}

void ladder_prune(ladder_t *ladder, const book_t *book, const matches_t *matches)
{
    uint32_t bids = (uint32_t)book->lots[SIDE_BID].n;
    uint32_t offers = (uint32_t)book->lots[SIDE_OFFER].n;
    uint32_t places = ladder->first_offer[ladder->lists];
    arena_t arena = {};
    pruner_t pruner = {
        .places.last = arena_new(&arena, uint32_t, offers),
        .bids.last = arena_new(&arena, uint32_t, places),
        .partners.last = arena_new(&arena, uint32_t, bids),
        .starts_list = arena_new(&arena, bool, places + 1),
        .swept = arena_new(&arena, bool, places),
        .live = {arena_new(&arena, bool, bids), arena_new(&arena, bool, offers)},
    };
    for (uint32_t list = 0; list <= ladder->lists; list++)
        pruner.starts_list[ladder->first_offer[list]] = true;
    for (uint32_t place = 0; place < places; place++)
        chain(&pruner.places, ladder->offers[place], place);
    for (uint32_t bid = 0; bid < bids; bid++)
        for (uint32_t i = ladder->first_rung[bid]; i < ladder->first_rung[bid + 1]; i++)
            chain(&pruner.bids, ladder->rungs.at[i].end - 1, bid);
    vec_each (match, matches)
        chain(&pruner.partners, match->bid, match->offer);

    unmatched_t open = book_unmatched(book, matches);
    for (uint32_t offer = 0; offer < offers; offer++)
        if (open.of[SIDE_OFFER][offer] > 0)
            reach_offer(&pruner, offer);
    while (pruner.waiting.n) {
        uint32_t offer = pruner.waiting.at[--pruner.waiting.n];
        for (uint32_t link = pruner.places.last[offer]; link;)
            sweep(&pruner, follow(&pruner.places, &link));
    }
    keep_live_rungs(ladder, bids, pruner.live[SIDE_BID]);

    unmatched_free(&open);
    vec_free(&pruner.places.links);
    vec_free(&pruner.bids.links);
    vec_free(&pruner.partners.links);
    vec_free(&pruner.waiting);
    arena_free(&arena);
}
