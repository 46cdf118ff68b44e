/* To save the most is to supply all bids at the least cost, if the grid is a seller too. So each
 * bid gets an offer that only it can take, at its owner's import price. Any other offer costs the
 * export price that its owner gives up. */

#include "server/mechanism/optimal/supply.h"

/* While lots are sorted, `order` is their position in the book that they came from. */
static int compare_bids(const void *left, const void *right)
{
    const lot_t *a = left, *b = right;
    return a->limit != b->limit ? COMPARE(b->limit, a->limit) : COMPARE(a->order, b->order);
}

static int compare_offers(const void *left, const void *right)
{
    const lot_t *a = left, *b = right;
    return a->limit != b->limit ? COMPARE(a->limit, b->limit) : COMPARE(a->order, b->order);
}

/* The lots that have energy, in the order of their limits. It shares the scopes. */
static book_t sort_lots(const book_t *book)
{
    book_t sorted = *book;
    memset(sorted.lots, 0, sizeof sorted.lots);
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++) {
        for (uint32_t i = 0; i < book->lots[side].n; i++) {
            lot_t lot = book->lots[side].at[i];
            lot.order = i;
            if (lot.energy > 0)
                vec_push(&sorted.lots[side], lot);
        }
        vec_sort(&sorted.lots[side], side == SIDE_BID ? compare_bids : compare_offers);
    }
    return sorted;
}

/* The ladder `local`, and for each bid a list of one more offer. Those follow the book's. */
static ladder_t add_grid_rungs(const book_t *book, const ladder_t *local)
{
    uint32_t bids = (uint32_t)book->lots[SIDE_BID].n;
    uint32_t places = local->first_offer[local->lists];
    ladder_t ladder = {.lists = local->lists + bids,
                       .offers = mem_new(uint32_t, places + bids),
                       .first_offer = mem_new(uint32_t, local->lists + bids + 1),
                       .first_rung = mem_new(uint32_t, bids + 1)};
    memcpy(ladder.offers, local->offers, places * sizeof *ladder.offers);
    memcpy(ladder.first_offer, local->first_offer, (local->lists + 1) * sizeof *ladder.first_offer);
    for (uint32_t bid = 0; bid < bids; bid++) {
        uint32_t list = local->lists + bid, place = places + bid;
        ladder.offers[place] = (uint32_t)book->lots[SIDE_OFFER].n + bid;
        ladder.first_offer[list + 1] = place + 1;
        for (uint32_t i = local->first_rung[bid]; i < local->first_rung[bid + 1]; i++)
            vec_push(&ladder.rungs, local->rungs.at[i]);
        vec_push(&ladder.rungs, (rung_t){transport_outside(book), list, place + 1});
        ladder.first_rung[bid + 1] = (uint32_t)ladder.rungs.n;
    }
    return ladder;
}

/* Adds the grid's offers to the book, and returns the costs of all its offers. */
static price_t *add_grid_offers(book_t *book)
{
    size_t bids = book->lots[SIDE_BID].n, offers = book->lots[SIDE_OFFER].n;
    price_t *costs = mem_new(price_t, offers + bids);
    for (uint32_t offer = 0; offer < offers; offer++)
        costs[offer] = book_grid_price(book, SIDE_OFFER, offer);
    for (uint32_t bid = 0; bid < bids; bid++) {
        costs[offers + bid] = book_grid_price(book, SIDE_BID, bid);
        vec_push(&book->lots[SIDE_OFFER],
                 (lot_t){.energy = book->lots[SIDE_BID].at[bid].energy, .order = NONE});
    }
    return costs;
}

void supply_solve(const book_t *book, ties_t ties, matches_t *matches)
{
    book_t sorted = sort_lots(book);
    ladder_t local = ladder_build(&sorted, nullptr);
    ladder_t ladder = add_grid_rungs(&sorted, &local);
    price_t *costs = add_grid_offers(&sorted);
    matches_t found = {};
    transport_supply(&sorted, &ladder, costs, ties, &found);
    vec_each (match, &found) {
        match->bid = sorted.lots[SIDE_BID].at[match->bid].order;
        match->offer = sorted.lots[SIDE_OFFER].at[match->offer].order;
        if (match->offer != NONE)
            vec_push(matches, *match);
    }
    vec_free(&found);
    free(costs);
    ladder_free(&ladder);
    ladder_free(&local);
    vec_free(&sorted.lots[SIDE_BID]);
    vec_free(&sorted.lots[SIDE_OFFER]);
}
