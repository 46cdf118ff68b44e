#include "lab/explain/explain.h"

#include <stdio.h>

#include "common/base/json.h"
#include "common/base/text.h"
#include "server/mechanism/pairs/ladder.h"

typedef struct {
    const book_t *book;
    const mechanism_t *mechanism;
    unmatched_t left;
    ladder_t mutual; /* if the mechanism heeds preferences */
} explainer_t;

/* What keeps a pair from trading, from the farthest from it to the nearest. */
typedef enum {
    BAR_ALONE,
    BAR_PRICE,
    BAR_TOP_FEE,
    BAR_GRID,
    BAR_PREFERENCE,
    BAR_TAKEN,
    BAR_MECHANISM
} bar_t;

static const char *const bar_names[] = {"one-sided",  "price",      "fee",      "grid",
                                        "preference", "outmatched", "mechanism"};

#define CT(price) units_format(price, CT_PER_KWH).text

static bool runs(const explainer_t *explainer, match_fn *match)
{
    return explainer->mechanism->match == match;
}

static price_t limit_of(const book_t *book, side_t side, uint32_t lot)
{
    return book->lots[side].at[lot].limit;
}

/* For a feasible pair. */
static bool is_mutual(const explainer_t *explainer, uint32_t bid, uint32_t offer)
{
    const ladder_t *ladder = &explainer->mutual;
    for (uint32_t i = ladder->first_rung[bid]; i < ladder->first_rung[bid + 1]; i++) {
        uint32_t first = ladder->first_offer[ladder->rungs.at[i].list];
        indices_t offers = {.at = &ladder->offers[first], .n = ladder->rungs.at[i].end - first};
        if (indices_find(&offers, offer) != NONE)
            return true;
    }
    return false;
}

static char *why_matched(const explainer_t *explainer, const match_t *match, size_t turn)
{
    const book_t *book = explainer->book;
    const scope_t *shared = book_shared(book, match->bid, match->offer);
    const char *level = book->rules->levels.at[shared->level].name.text;
    if (explainer->mechanism->price)
        return text_format("the highest open bid and the cheapest open offer in turn %zu", turn);
    if (runs(explainer, shuffle_match))
        return text_format("draw %zu among the feasible pairs that were open", turn);
    if (runs(explainer, optimal_volume))
        return text_format("part of the nearest matching with the most energy; they share the %s",
                           level);
    if (explainer->mutual.first_rung && is_mutual(explainer, match->bid, match->offer))
        return mem_text(
            "they prefer each other, and the pair is part of the largest such matching");
    if (runs(explainer, optimal_welfare) || runs(explainer, optimal_two_level))
        return text_format("saves %s ct/kWh at the %s's fee, in the matching that saves the most%s",
                           CT(book_saving(book, shared)), level,
                           runs(explainer, optimal_two_level) ? " after the preferred pairs" : "");
    return text_format("%s chose the pair", explainer->mechanism->name);
}

/* What keeps `pair[side]`, which has energy left, from the other. */
static bar_t bar_between(const explainer_t *explainer, side_t side, const uint32_t pair[2],
                         const charges_t *charges)
{
    const book_t *book = explainer->book;
    price_t bid = limit_of(book, SIDE_BID, pair[SIDE_BID]);
    price_t offer = limit_of(book, SIDE_OFFER, pair[SIDE_OFFER]);
    if (!pricing_feasible(charges, bid, offer))
        return BAR_PRICE;
    if (explainer->mechanism->price && !pricing_feasible(&book->scopes.at[0].charges, bid, offer))
        return BAR_TOP_FEE;
    bool heeds_grid = runs(explainer, optimal_welfare) || runs(explainer, optimal_two_level);
    bool beats_grid =
        heeds_grid && pricing_feasible(charges, optimal_grid_limit(book, SIDE_BID, bid),
                                       optimal_grid_limit(book, SIDE_OFFER, offer));
    bool barred = !beats_grid && (heeds_grid || runs(explainer, optimal_preferred));
    if (barred &&
        !(explainer->mutual.first_rung && is_mutual(explainer, pair[SIDE_BID], pair[SIDE_OFFER])))
        return heeds_grid ? BAR_GRID : BAR_PREFERENCE;
    return explainer->left.of[!side][pair[!side]] ? BAR_MECHANISM : BAR_TAKEN;
}

/* The orders of the other side that came nearest to trading with a lot. */
typedef struct {
    bar_t bar;
    size_t count;
    uint32_t example; /* the one with the best price, charges included */
    price_t needed;   /* the limit that would just reach it */
} nearest_miss_t;

static nearest_miss_t find_nearest_miss(const explainer_t *explainer, side_t side, uint32_t lot)
{
    const book_t *book = explainer->book;
    side_t other = side == SIDE_BID ? SIDE_OFFER : SIDE_BID;
    nearest_miss_t miss = {.bar = BAR_ALONE};
    uint32_t pair[2] = {lot, lot};
    for (pair[other] = 0; pair[other] < book->lots[other].n; pair[other]++) {
        if (book->lots[other].at[pair[other]].participant == book->lots[side].at[lot].participant)
            continue;
        const charges_t *charges = &book_shared(book, pair[SIDE_BID], pair[SIDE_OFFER])->charges;
        bar_t bar = bar_between(explainer, side, pair, charges);
        if (bar < miss.bar)
            continue;
        if (explainer->mechanism->price)
            charges = &book->scopes.at[0].charges;
        price_t limit = limit_of(book, other, pair[other]);
        price_t needed =
            side == SIDE_BID ? pricing_least_bid(charges, limit) : pricing_seller(charges, limit);
        size_t count = bar == miss.bar ? miss.count + 1 : 1;
        if (count == 1 || (side == SIDE_BID ? needed < miss.needed : needed > miss.needed))
            miss = (nearest_miss_t){bar, 0, pair[other], needed};
        miss.count = count;
    }
    return miss;
}

static const char *why_others_won(const explainer_t *explainer)
{
    if (explainer->mechanism->price)
        return "to orders with better limits or earlier rows";
    if (runs(explainer, shuffle_match))
        return "in earlier draws";
    if (runs(explainer, optimal_volume) || runs(explainer, optimal_preferred))
        return "to others, and no rearrangement trades more";
    if (runs(explainer, optimal_welfare))
        return "to others, and no rearrangement saves more";
    if (runs(explainer, optimal_two_level))
        return "to preferred partners, or to others with whom they save at least as much";
    if (runs(explainer, clustering_match))
        return explainer->book->rules->clustering.complete
                   ? "to nearer orders or in earlier meetings, and no rearrangement trades more"
                   : "to nearer orders or in earlier meetings";
    return "to others";
}

static char *why_left(const explainer_t *explainer, side_t side, const nearest_miss_t *miss)
{
    side_t other = side == SIDE_BID ? SIDE_OFFER : SIDE_BID;
    const char *others = side_names[other];
    if (miss->bar == BAR_ALONE)
        return text_format("nobody else has placed %s", side == SIDE_BID ? "an offer" : "a bid");
    const char *name = book_participant_name(explainer->book, other, miss->example);
    if (miss->bar <= BAR_TOP_FEE)
        return text_format(
            "no %s is within its limit%s; the nearest, %s's, needs a limit of %s", others,
            miss->bar == BAR_TOP_FEE ? " at the root's fee, which auctions charge" : "", name,
            CT(miss->needed));
    const char *fate =
        miss->bar == BAR_GRID         ? "would leave one of the two worse off than with the grid"
        : miss->bar == BAR_PREFERENCE ? "had no mutual preference with it"
        : miss->bar == BAR_TAKEN      ? "went "
                                      : "stayed open too: the mechanism did not pair them";
    return text_format(
        "the %zu %s%s %s (%s%s's) %s%s", miss->count, others, miss->count > 1 ? "s" : "",
        miss->bar == BAR_TAKEN ? "open to it" : "within its limit", miss->count > 1 ? "best: " : "",
        name, fate, miss->bar == BAR_TAKEN ? why_others_won(explainer) : "");
}

static json_t *describe_order(const explainer_t *explainer, side_t side, uint32_t index)
{
    const lot_t *lot = &explainer->book->lots[side].at[index];
    energy_t left = explainer->left.of[side][index];
    json_t *json = mem_check(json_object());
    json_put(json, "order", json_integer(lot->ref + 1));
    json_put(json, "participant", json_text(book_participant_name(explainer->book, side, index)));
    json_put(json, "side", json_text(side_names[side]));
    json_put(json, "price", json_amount(lot->limit, CT_PER_KWH));
    json_put(json, "energy_kwh", json_amount(lot->energy, KWH));
    json_put(json, "trades", mem_check(json_array()));
    json_put(json, "left_kwh", json_amount(left, KWH));
    if (left > 0) {
        nearest_miss_t miss = find_nearest_miss(explainer, side, index);
        char *why = why_left(explainer, side, &miss);
        json_put(json, "reason", json_text(bar_names[miss.bar]));
        json_put(json, "why", json_text(why));
        free(why);
    }
    return json;
}

static void add_trade(const book_t *book, json_t **orders, const match_t *match, const char *why)
{
    const uint32_t pair[2] = {match->bid, match->offer};
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++) {
        side_t other = side == SIDE_BID ? SIDE_OFFER : SIDE_BID;
        json_t *json = mem_check(json_object());
        json_put(json, "with", json_text(book_participant_name(book, other, pair[other])));
        json_put(json, "order", json_integer(book->lots[other].at[pair[other]].ref + 1));
        json_put(json, "energy_kwh", json_amount(match->energy, KWH));
        json_put(json, "why", json_text(why));
        json_push(json_object_get(orders[book->lots[side].at[pair[side]].ref], "trades"), json);
    }
}

json_t *explain_book(const book_t *book, const mechanism_t *mechanism, const matches_t *matches)
{
    explainer_t explainer = {
        .book = book, .mechanism = mechanism, .left = book_unmatched(book, matches)};
    if (runs(&explainer, optimal_preferred) || runs(&explainer, optimal_two_level))
        explainer.mutual = ladder_build_mutual(book);
    json_t *json = mem_check(json_object());
    char **reasons = mem_new(char *, matches->n);
    if (runs(&explainer, clustering_match) && book->lots[SIDE_BID].n && book->lots[SIDE_OFFER].n)
        json_put(json, "clustering", explain_clustering(book, matches, reasons));

    size_t count = book->lots[SIDE_BID].n + book->lots[SIDE_OFFER].n;
    json_t **orders = mem_new(json_t *, count);
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++)
        for (uint32_t i = 0; i < book->lots[side].n; i++)
            orders[book->lots[side].at[i].ref] = describe_order(&explainer, side, i);
    for (size_t i = 0; i < matches->n; i++) {
        char *why = reasons[i] ? reasons[i] : why_matched(&explainer, &matches->at[i], i + 1);
        add_trade(book, orders, &matches->at[i], why);
        free(why);
    }
    json_t *list = mem_check(json_array());
    for (size_t i = 0; i < count; i++)
        json_push(list, orders[i]);
    json_put(json, "orders", list);

    free(orders);
    free(reasons);
    ladder_free(&explainer.mutual);
    unmatched_free(&explainer.left);
    return json;
}

static void print_order(const json_t *order)
{
    printf("%.0f. %s %ss %.12g kWh at %.12g\n", json_number_at(order, "order"),
           json_text_at(order, "participant"), json_text_at(order, "side"),
           json_number_at(order, "energy_kwh"), json_number_at(order, "price"));
    const json_t *trades = json_object_get(order, "trades");
    for (size_t i = 0; i < json_array_size(trades); i++) {
        const json_t *trade = json_array_get(trades, i);
        printf("    %.12g kWh with %s: %s\n", json_number_at(trade, "energy_kwh"),
               json_text_at(trade, "with"), json_text_at(trade, "why"));
    }
    if (json_object_get(order, "why"))
        printf("    %.12g kWh left: %s\n", json_number_at(order, "left_kwh"),
               json_text_at(order, "why"));
}

void explain_print(const json_t *explanation)
{
    if (json_object_get(explanation, "clustering"))
        explain_print_clustering(json_object_get(explanation, "clustering"));
    const json_t *orders = json_object_get(explanation, "orders");
    printf("Orders\n");
    for (size_t i = 0; i < json_array_size(orders); i++)
        print_order(json_array_get(orders, i));
    putchar('\n');
}
