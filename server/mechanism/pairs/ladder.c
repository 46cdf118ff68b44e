#include "server/mechanism/pairs/ladder.h"

static void list_offers(ladder_t *ladder, const book_t *book, const unmatched_t *only,
                        uint32_t *ends)
{
    const scope_t *scopes = book->scopes.at;
    for (int filling = 0; filling < 2; filling++) {
        for (uint32_t offer = 0; offer < book->lots[SIDE_OFFER].n; offer++) {
            if (only && only->of[SIDE_OFFER][offer] == 0)
                continue;
            for (uint32_t scope = book->lots[SIDE_OFFER].at[offer].home; scope != NONE;
                 scope = scopes[scope].parent) {
                if (filling)
                    ladder->offers[ends[scope]] = offer;
                ends[scope]++;
            }
        }
        if (filling)
            break;
        for (size_t scope = 0; scope < book->scopes.n; scope++) {
            ladder->first_offer[scope + 1] = ladder->first_offer[scope] + ends[scope];
            ends[scope] = ladder->first_offer[scope];
        }
        ladder->offers = mem_new(uint32_t, ladder->first_offer[book->scopes.n]);
    }
}

ladder_t ladder_build(const book_t *book, const unmatched_t *only)
{
    size_t bids = book->lots[SIDE_BID].n;
    ladder_t ladder = {.lists = (uint32_t)book->scopes.n,
                       .first_offer = mem_new(uint32_t, book->scopes.n + 1),
                       .first_rung = mem_new(uint32_t, bids + 1)};
    uint32_t *ends = mem_new(uint32_t, book->scopes.n);
    list_offers(&ladder, book, only, ends);

    /* Bids fall, so each scope's end only ever moves down. */
    const lot_t *offers = book->lots[SIDE_OFFER].at;
    for (size_t i = 0; i < bids; i++) {
        const lot_t *bid = &book->lots[SIDE_BID].at[i];
        bool listed = !only || only->of[SIDE_BID][i] > 0;
        for (uint32_t scope = bid->home; listed && scope != NONE;
             scope = book->scopes.at[scope].parent) {
            price_t most = pricing_seller(&book->scopes.at[scope].charges, bid->limit);
            while (ends[scope] > ladder.first_offer[scope] &&
                   offers[ladder.offers[ends[scope] - 1]].limit > most)
                ends[scope]--;
            if (ends[scope] > ladder.first_offer[scope])
                vec_push(&ladder.rungs, (rung_t){scope, scope, ends[scope]});
        }
        ladder.first_rung[i + 1] = (uint32_t)ladder.rungs.n;
    }
    free(ends);
    return ladder;
}

void ladder_free(ladder_t *ladder)
{
    free(ladder->offers);
    free(ladder->first_offer);
    free(ladder->first_rung);
    vec_free(&ladder->rungs);
}

bool ladder_has(const ladder_t *ladder, uint32_t bid, uint32_t offer)
{
    for (uint32_t i = ladder->first_rung[bid]; i < ladder->first_rung[bid + 1]; i++) {
        uint32_t first = ladder->first_offer[ladder->rungs.at[i].list];
        indices_t offers = {.at = &ladder->offers[first], .n = ladder->rungs.at[i].end - first};
        if (indices_find(&offers, offer) != NONE)
            return true;
    }
    return false;
}
