/* The exact matchers of Khajeh et al. 2021 (doi:10.1109/ACCESS.2021.3129050), Table 2. The paper
 * has a variable for each pair; here each is a transportation problem on a ladder. */

#include "server/book/mechanism.h"
#include "server/mechanism/optimal/transport.h"

/* Equation 11. Frees the ladder. */
static void match_most_energy(const book_t *book, ladder_t ladder, matches_t *matches)
{
    int64_t *worth = mem_new(int64_t, book->scopes.n);
    for (size_t scope = 0; scope < book->scopes.n; scope++)
        worth[scope] = 1;
    transport_solve(book, &ladder, worth, TIES_NEAREST, matches);
    ladder_free(&ladder);
    free(worth);
}

void optimal_volume(const book_t *book, matches_t *matches)
{
    match_most_energy(book, ladder_build(book, NULL), matches);
}

void optimal_preferred(const book_t *book, matches_t *matches)
{
    match_most_energy(book, ladder_build_mutual(book), matches);
}

price_t optimal_grid_limit(const book_t *book, side_t side, price_t limit)
{
    return side == SIDE_BID ? MIN(limit, book->import_price) : MAX(limit, book->export_price);
}

/* The book with what is `open` of its lots, at limits no worse than the grid's prices. It shares
 * the scopes. */
static book_t beat_grid(const book_t *book, const unmatched_t *open)
{
    book_t rest = *book;
    memset(rest.lots, 0, sizeof rest.lots);
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++) {
        for (size_t i = 0; i < book->lots[side].n; i++) {
            lot_t lot = book->lots[side].at[i];
            lot.limit = optimal_grid_limit(book, side, lot.limit);
            lot.energy = open->of[side][i];
            vec_push(&rest.lots[side], lot);
        }
    }
    return rest;
}

/* Equation 32, on what `matches` leave. */
static void match_most_saving(const book_t *book, ties_t ties, matches_t *matches)
{
    unmatched_t open = book_unmatched(book, matches);
    book_t rest = beat_grid(book, &open);
    ladder_t ladder = ladder_build(&rest, &open);
    int64_t *worth = mem_new(int64_t, book->scopes.n);
    for (size_t scope = 0; scope < book->scopes.n; scope++)
        worth[scope] = MAX(0, book_saving(book, &book->scopes.at[scope]));
    matches_t found = {0};
    transport_solve(&rest, &ladder, worth, ties, &found);

    vec_each (match, &found) {
        match->priced = true;
        match->seller_price = pricing_midpoint(&book_charged(book, match)->charges,
                                               rest.lots[SIDE_BID].at[match->bid].limit,
                                               rest.lots[SIDE_OFFER].at[match->offer].limit);
        vec_push(matches, *match);
    }
    vec_free(&found);
    free(worth);
    ladder_free(&ladder);
    vec_free(&rest.lots[SIDE_BID]);
    vec_free(&rest.lots[SIDE_OFFER]);
    unmatched_free(&open);
}

void optimal_welfare(const book_t *book, matches_t *matches)
{
    match_most_saving(book, TIES_NEAREST, matches);
}

void optimal_any_welfare(const book_t *book, matches_t *matches)
{
    match_most_saving(book, TIES_ANY, matches);
}

void optimal_two_level(const book_t *book, matches_t *matches)
{
    optimal_preferred(book, matches);
    optimal_welfare(book, matches);
}
