#include "lab/explain/explain.h"

#include <stdio.h>

#include "common/base/json.h"
#include "common/base/text.h"

typedef struct {
    const book_t *book;
    const mechanism_t *mechanism;
    cleared_book_t cleared;
    unmatched_t left;
} explainer_t;

/* What keeps a pair from trading, from the farthest from it to the nearest. */
typedef enum {
    BAR_ALONE,
    BAR_PRICE,
    BAR_TOP_FEE,
    BAR_RULE, /* of the mechanism, which names it */
    BAR_TAKEN,
    BAR_UNPAIRED,
} bar_t;

static const char *const bar_names[] = {[BAR_ALONE] = "one-sided",
                                        [BAR_PRICE] = "price",
                                        [BAR_TOP_FEE] = "fee",
                                        [BAR_TAKEN] = "outmatched",
                                        [BAR_UNPAIRED] = "mechanism"};

static price_t limit_of(const book_t *book, side_t side, uint32_t lot)
{
    return book->lots[side].at[lot].limit;
}

static char *why_matched(const explainer_t *explainer, size_t index)
{
    const mechanism_t *mechanism = explainer->mechanism;
    return mechanism->explanation.why_matched
               ? mechanism->explanation.why_matched(&explainer->cleared, index)
               : text_format("%s chose the pair", mechanism->name);
}

/* What keeps `pair[side]`, which has energy left, from the other. */
static bar_t bar_between(const explainer_t *explainer, side_t side, const uint32_t pair[2],
                         const charges_t *charges)
{
    const book_t *book = explainer->book;
    const explanation_t *own = &explainer->mechanism->explanation;
    price_t bid = limit_of(book, SIDE_BID, pair[SIDE_BID]);
    price_t offer = limit_of(book, SIDE_OFFER, pair[SIDE_OFFER]);
    if (!pricing_feasible(charges, bid, offer))
        return BAR_PRICE;
    if (explainer->mechanism->price && !pricing_feasible(&book->scopes.at[0].charges, bid, offer))
        return BAR_TOP_FEE;
    if (own->bars && own->bars(&explainer->cleared, pair[SIDE_BID], pair[SIDE_OFFER]))
        return BAR_RULE;
    return explainer->left.of[!side][pair[!side]] ? BAR_UNPAIRED : BAR_TAKEN;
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
    const explanation_t *own = &explainer->mechanism->explanation;
    return own->why_outmatched ? own->why_outmatched(explainer->book) : "to others";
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
            units_format(miss->needed, CT_PER_KWH).text);
    const char *fate = miss->bar == BAR_RULE ? explainer->mechanism->explanation.why_barred
                       : miss->bar == BAR_TAKEN
                           ? "went "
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
    json_put(json, "grid_price",
             json_amount(book_grid_price(explainer->book, side, index), CT_PER_KWH));
    const char *tariff = explainer->book->participants[lot->participant].spec->tariff.text;
    if (tariff)
        json_put(json, "tariff", json_text(tariff));
    json_put(json, "trades", mem_check(json_array()));
    json_put(json, "left_kwh", json_amount(left, KWH));
    if (left > 0) {
        nearest_miss_t miss = find_nearest_miss(explainer, side, index);
        char *why = why_left(explainer, side, &miss);
        json_put(json, "reason",
                 json_text(miss.bar == BAR_RULE ? explainer->mechanism->explanation.bar_reason
                                                : bar_names[miss.bar]));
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
    const explanation_t *own = &mechanism->explanation;
    explainer_t explainer = {book,
                             mechanism,
                             {book, matches, own->begin ? own->begin(book, matches) : nullptr},
                             book_unmatched(book, matches)};
    json_t *json = mem_check(json_object());
    json_t *steps = own->steps ? own->steps(&explainer.cleared) : nullptr;
    if (steps)
        json_put(json, mechanism->name, steps);

    size_t count = book->lots[SIDE_BID].n + book->lots[SIDE_OFFER].n;
    json_t **orders = mem_new(json_t *, count);
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++)
        for (uint32_t i = 0; i < book->lots[side].n; i++)
            orders[book->lots[side].at[i].ref] = describe_order(&explainer, side, i);
    for (size_t i = 0; i < matches->n; i++) {
        char *why = why_matched(&explainer, i);
        add_trade(book, orders, &matches->at[i], why);
        free(why);
    }
    json_t *list = mem_check(json_array());
    for (size_t i = 0; i < count; i++)
        json_push(list, orders[i]);
    json_put(json, "orders", list);

    free(orders);
    if (own->end)
        own->end(explainer.cleared.state);
    unmatched_free(&explainer.left);
    return json;
}
