/* The exact matchers of Khajeh et al. 2021 (doi:10.1109/ACCESS.2021.3129050), Table 2. The paper
 * has a variable for each pair; here each is a transportation problem on a ladder. */

#include "server/mechanism/optimal/optimal.h"

#include "common/base/text.h"
#include "server/mechanism/optimal/supply.h"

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

static void match_volume(const book_t *book, matches_t *matches)
{
    match_most_energy(book, ladder_build(book, nullptr), matches);
}

static void match_preferred(const book_t *book, matches_t *matches)
{
    match_most_energy(book, ladder_build_mutual(book), matches);
}

/* A lot's limit as `welfare` counts it: no worse for its owner than its own price at the grid. */
static price_t grid_limit(const book_t *book, side_t side, uint32_t lot)
{
    price_t limit = book->lots[side].at[lot].limit, price = book_grid_price(book, side, lot);
    return side == SIDE_BID ? MIN(limit, price) : MAX(limit, price);
}

/* The book with what is `open` of its lots, at limits no worse than the grid's prices. It shares
 * the scopes. Its lots keep their positions, so with several tariffs they are not in order. */
static book_t beat_grid(const book_t *book, const unmatched_t *open)
{
    book_t rest = *book;
    memset(rest.lots, 0, sizeof rest.lots);
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++) {
        for (uint32_t i = 0; i < book->lots[side].n; i++) {
            lot_t lot = book->lots[side].at[i];
            lot.limit = grid_limit(book, side, i);
            lot.energy = open->of[side][i];
            vec_push(&rest.lots[side], lot);
        }
    }
    return rest;
}

/* Whether each side has lots, and those have one price at the grid. */
static bool has_one_tariff(const book_t *book)
{
    bool is_one = book->lots[SIDE_BID].n && book->lots[SIDE_OFFER].n;
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++)
        for (uint32_t i = 1; is_one && i < book->lots[side].n; i++)
            is_one = book_grid_price(book, side, i) == book_grid_price(book, side, 0);
    return is_one;
}

/* With one tariff, what a pair saves depends on its scope alone. */
static void save_by_scope(const book_t *book, const unmatched_t *open, ties_t ties,
                          matches_t *matches)
{
    ladder_t ladder = ladder_build(book, open);
    int64_t *worth = mem_new(int64_t, book->scopes.n);
    for (size_t scope = 0; scope < book->scopes.n; scope++)
        worth[scope] = MAX(0, book_saving(book, 0, 0, &book->scopes.at[scope]));
    transport_solve(book, &ladder, worth, ties, matches);
    free(worth);
    ladder_free(&ladder);
}

/* Equation 32, on what `matches` leave. */
static void match_most_saving(const book_t *book, ties_t ties, matches_t *matches)
{
    unmatched_t open = book_unmatched(book, matches);
    book_t rest = beat_grid(book, &open);
    matches_t found = {};
    if (has_one_tariff(&rest))
        save_by_scope(&rest, &open, ties, &found);
    else
        supply_solve(&rest, ties, &found);

    vec_each (match, &found) {
        match->priced = true;
        match->seller_price = pricing_midpoint(&book_charged(book, match)->charges,
                                               rest.lots[SIDE_BID].at[match->bid].limit,
                                               rest.lots[SIDE_OFFER].at[match->offer].limit);
        vec_push(matches, *match);
    }
    vec_free(&found);
    vec_free(&rest.lots[SIDE_BID]);
    vec_free(&rest.lots[SIDE_OFFER]);
    unmatched_free(&open);
}

static void match_welfare(const book_t *book, matches_t *matches)
{
    match_most_saving(book, TIES_NEAREST, matches);
}

void optimal_any_welfare(const book_t *book, matches_t *matches)
{
    match_most_saving(book, TIES_ANY, matches);
}

static void match_two_level(const book_t *book, matches_t *matches)
{
    match_preferred(book, matches);
    match_welfare(book, matches);
}

/* ---- Explanations. Those that heed preferences keep the ladder of mutual pairs as their state.
 * ---- */

static void *find_mutual_pairs(const book_t *book, const matches_t *)
{
    ladder_t *mutual = mem_new(ladder_t, 1);
    *mutual = ladder_build_mutual(book);
    return mutual;
}

static void free_mutual_pairs(void *mutual)
{
    ladder_free(mutual);
    free(mutual);
}

static bool is_not_mutual(const cleared_book_t *cleared, uint32_t bid, uint32_t offer)
{
    return !ladder_has(cleared->state, bid, offer);
}

static bool loses_to_grid(const cleared_book_t *cleared, uint32_t bid, uint32_t offer)
{
    const book_t *book = cleared->book;
    return !pricing_feasible(&book_shared(book, bid, offer)->charges,
                             grid_limit(book, SIDE_BID, bid), grid_limit(book, SIDE_OFFER, offer));
}

static bool fails_both_levels(const cleared_book_t *cleared, uint32_t bid, uint32_t offer)
{
    return loses_to_grid(cleared, bid, offer) && is_not_mutual(cleared, bid, offer);
}

static const scope_t *scope_of(const cleared_book_t *cleared, size_t index)
{
    const match_t *match = &cleared->matches->at[index];
    return book_shared(cleared->book, match->bid, match->offer);
}

static const char *level_of(const cleared_book_t *cleared, size_t index)
{
    return cleared->book->rules->levels.at[scope_of(cleared, index)->level].name.text;
}

static char *describe_saving(const cleared_book_t *cleared, size_t index, const char *ending)
{
    const match_t *match = &cleared->matches->at[index];
    price_t saving = book_saving(cleared->book, match->bid, match->offer, scope_of(cleared, index));
    return text_format("saves %s ct/kWh at the %s's fee, in the matching that saves the most%s",
                       units_format(saving, CT_PER_KWH).text, level_of(cleared, index), ending);
}

static char *why_in_volume(const cleared_book_t *cleared, size_t index)
{
    return text_format("part of the nearest matching with the most energy; they share the %s",
                       level_of(cleared, index));
}

static char *why_in_preferred(const cleared_book_t *, size_t)
{
    return mem_text("they prefer each other, and the pair is part of the largest such matching");
}

static char *why_in_welfare(const cleared_book_t *cleared, size_t index)
{
    return describe_saving(cleared, index, "");
}

static char *why_in_two_level(const cleared_book_t *cleared, size_t index)
{
    const match_t *match = &cleared->matches->at[index];
    return is_not_mutual(cleared, match->bid, match->offer)
               ? describe_saving(cleared, index, " after the preferred pairs")
               : why_in_preferred(cleared, index);
}

static const char *nothing_trades_more(const book_t *)
{
    return "to others, and no rearrangement trades more";
}

static const char *nothing_saves_more(const book_t *)
{
    return "to others, and no rearrangement saves more";
}

static const char *preferred_came_first(const book_t *)
{
    return "to preferred partners, or to others with whom they save at least as much";
}

static const char worse_than_grid[] = "would leave one of the two worse off than with the grid";

const mechanism_t max_volume_mechanism = {
    .name = "max-volume",
    .match = match_volume,
    .explanation = {.why_matched = why_in_volume, .why_outmatched = nothing_trades_more},
};

const mechanism_t preferred_mechanism = {
    .name = "preferred",
    .match = match_preferred,
    .explanation = {.begin = find_mutual_pairs,
                    .end = free_mutual_pairs,
                    .why_matched = why_in_preferred,
                    .why_outmatched = nothing_trades_more,
                    .bars = is_not_mutual,
                    .bar_reason = "preference",
                    .why_barred = "had no mutual preference with it"},
};

const mechanism_t welfare_mechanism = {
    .name = "welfare",
    .match = match_welfare,
    .explanation = {.why_matched = why_in_welfare,
                    .why_outmatched = nothing_saves_more,
                    .bars = loses_to_grid,
                    .bar_reason = "grid",
                    .why_barred = worse_than_grid},
    .saves_most = true,
};

const mechanism_t two_level_mechanism = {
    .name = "two-level",
    .match = match_two_level,
    .explanation = {.begin = find_mutual_pairs,
                    .end = free_mutual_pairs,
                    .why_matched = why_in_two_level,
                    .why_outmatched = preferred_came_first,
                    .bars = fails_both_levels,
                    .bar_reason = "grid",
                    .why_barred = worse_than_grid},
};
