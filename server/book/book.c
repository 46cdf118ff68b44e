#include "server/book/book.h"

uint32_t book_lowest_scope(const book_t *book, uint32_t a, uint32_t b)
{
    while (a != b) {
        uint32_t *inner = a > b ? &a : &b;
        *inner = book->scopes.at[*inner].parent;
    }
    return a;
}

const scope_t *book_shared(const book_t *book, uint32_t bid, uint32_t offer)
{
    return &book->scopes.at[book_lowest_scope(book, book->lots[SIDE_BID].at[bid].home,
                                              book->lots[SIDE_OFFER].at[offer].home)];
}

const scope_t *book_charged(const book_t *book, const match_t *match)
{
    return match->charged_at_top ? &book->scopes.at[0]
                                 : book_shared(book, match->bid, match->offer);
}

price_t book_limit(const book_t *book, const match_t *match, side_t side)
{
    const lot_t *lot = &book->lots[side].at[side == SIDE_BID ? match->bid : match->offer];
    if (!lot->curve || !match->agreed)
        return lot->limit;
    if (side == SIDE_OFFER)
        return MIN(lot->limit, match->seller_price);
    return MAX(lot->limit,
               pricing_least_bid(&book_charged(book, match)->charges, match->seller_price));
}

/* Why the match cannot be, or nullptr; then it is taken off `left`. */
static const char *fault_of(const book_t *book, const match_t *match, unmatched_t *left)
{
    if (match->bid >= book->lots[SIDE_BID].n || match->offer >= book->lots[SIDE_OFFER].n)
        return "names an order that is not in the book";
    if (match->energy <= 0)
        return "has no energy";
    if (match->energy > left->of[SIDE_BID][match->bid] ||
        match->energy > left->of[SIDE_OFFER][match->offer])
        return "overfills an order";
    price_t offer = book_limit(book, match, SIDE_OFFER);
    price_t seller = match->priced ? match->seller_price : offer;
    if (seller < offer)
        return "pays the seller less than its limit";
    if (seller > PRICE_MAX || !pricing_feasible(&book_charged(book, match)->charges,
                                                book_limit(book, match, SIDE_BID), seller))
        return "costs the buyer more than its limit";
    left->of[SIDE_BID][match->bid] -= match->energy;
    left->of[SIDE_OFFER][match->offer] -= match->energy;
    return nullptr;
}

bool book_allows(const book_t *book, const matches_t *matches, err_t *err)
{
    unmatched_t left = book_unmatched(book, &(matches_t){});
    const char *fault = nullptr;
    size_t checked = 0;
    while (!fault && checked < matches->n)
        fault = fault_of(book, &matches->at[checked++], &left);
    unmatched_free(&left);
    return !fault || err_add(err, "trade %zu %s", checked, fault);
}

unmatched_t book_unmatched(const book_t *book, const matches_t *matches)
{
    unmatched_t unmatched;
    for (int side = 0; side < 2; side++) {
        unmatched.of[side] = mem_new(energy_t, book->lots[side].n);
        for (size_t i = 0; i < book->lots[side].n; i++)
            unmatched.of[side][i] = book->lots[side].at[i].energy;
    }
    vec_each (match, matches) {
        unmatched.of[SIDE_BID][match->bid] -= match->energy;
        unmatched.of[SIDE_OFFER][match->offer] -= match->energy;
    }
    return unmatched;
}

void unmatched_free(unmatched_t *unmatched)
{
    free(unmatched->of[SIDE_BID]);
    free(unmatched->of[SIDE_OFFER]);
}

void unmatched_pair(unmatched_t *unmatched, uint32_t bid, uint32_t offer, matches_t *matches)
{
    energy_t energy = MIN(unmatched->of[SIDE_BID][bid], unmatched->of[SIDE_OFFER][offer]);
    unmatched->of[SIDE_BID][bid] -= energy;
    unmatched->of[SIDE_OFFER][offer] -= energy;
    vec_push(matches, (match_t){.bid = bid, .offer = offer, .energy = energy});
}

void book_free(book_t *book)
{
    vec_free(&book->lots[SIDE_BID]);
    vec_free(&book->lots[SIDE_OFFER]);
    vec_free(&book->scopes);
}
