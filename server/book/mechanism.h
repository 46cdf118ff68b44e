/* The ways in which an area can clear. A new one is a file here and a row in mechanism.c. */
#pragma once

#include "server/book/book.h"

/* A pair of orders that is about to trade. */
typedef struct {
    uint32_t bid, offer; /* the exchange's numbers */
    price_t bid_limit, offer_limit;
    energy_t energy;
    price_t buyer_price, seller_price;
} crossing_t;

typedef VEC(crossing_t) crossings_t;

/* A tick mechanism: sets the two prices of each pair of one clearing, best pair first. */
typedef void price_fn(const charges_t *charges, crossings_t *crossings);

/* A slot mechanism: adds matches that the book allows. Both sides of the book have lots. */
typedef void match_fn(const book_t *book, matches_t *matches);

typedef enum { ROUND_ASKED, ROUND_MATCHED, ROUND_FAILED } round_result_t;

/* A slot mechanism that asks others, and so takes rounds. If it fails, proposes what the book does
 * not allow, or runs out of time, the level's fallback clears the book. */
typedef struct {
    void *(*begin)(const book_t *book); /* the book lasts until `end` */
    /* Uses the answers that have come, and then emits new questions, fills `matches` or fails. */
    round_result_t (*round)(void *state, event_fn *emit, void *context, matches_t *matches,
                            err_t *why);
    /* Keeps an answer for the next round, or rejects it and changes nothing. */
    bool (*answer)(void *state, const command_t *command, err_t *why);
    size_t (*awaited)(const void *state);
    void (*end)(void *state);
    /* Emits the EVENT_BOOK that a matcher is to answer. NULL if it asks no matcher. */
    void (*show)(const void *state, event_fn *emit, void *context);
    /* As exchange_signals. NULL if it asks no participants. */
    void (*signals)(void *state, uint32_t participant, event_fn *emit, void *context);
} rounds_t;

/* At most one of `price`, `match` and `rounds` is set. */
typedef struct {
    const char *name;
    price_fn *price;
    match_fn *match;
    const rounds_t *rounds;
    bool (*check)(const scenario_t *scenario, err_t *err); /* what it needs of a scenario */
} mechanism_t;

/* NULL if there is none of that name. */
const mechanism_t *mechanism_find(const char *name);

/* Whether the named one exists and can run in this scenario. */
bool mechanism_check(word_t name, const scenario_t *scenario, err_t *err);

static inline bool mechanism_clears(const mechanism_t *mechanism)
{
    return mechanism->price || mechanism->match || mechanism->rounds;
}

price_fn auction_pay_as_bid, auction_pay_as_offer, auction_pay_as_clear;
extern const rounds_t external_rounds;
extern const rounds_t segmented_rounds;
match_fn clustering_match;
match_fn shuffle_match;
match_fn optimal_volume, optimal_preferred, optimal_welfare, optimal_two_level;
match_fn optimal_any_welfare; /* the same saving sooner, but not by the nearest pairs */
/* A limit as `welfare` counts it: no worse for its participant than the grid's price. */
price_t optimal_grid_limit(const book_t *book, side_t side, price_t limit);
bool clustering_check(const scenario_t *scenario, err_t *err);
