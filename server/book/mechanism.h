/* What a mechanism is: one of the ways in which an area can clear. server/mechanism/mechanisms.h
 * has the table of all that exist. */
#pragma once

#include "common/input/document/fields.h"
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
    /* Emits the EVENT_BOOK that a matcher is to answer. nullptr if it asks no matcher. */
    void (*show)(const void *state, event_fn *emit, void *context);
    /* As exchange_signals. nullptr if it asks no participants. */
    void (*signals)(void *state, uint32_t participant, event_fn *emit, void *context);
} rounds_t;

/* A book that has cleared, while it is explained. */
typedef struct {
    const book_t *book;
    const matches_t *matches;
    void *state; /* from the explanation's `begin` */
} cleared_book_t;

/* What a mechanism says of its own rule, for `lem clear --explain`. Each part may be nullptr. */
typedef struct {
    void *(*begin)(const book_t *book, const matches_t *matches);
    void (*end)(void *state);

    /* Why it chose the match with that index. The caller frees the text. */
    char *(*why_matched)(const cleared_book_t *cleared, size_t index);

    /* Where the orders went that another one could have traded with. It follows "they went". */
    const char *(*why_outmatched)(const book_t *book);

    /* Whether its rule keeps a feasible pair apart. `bar_reason` is a word for that in the JSON,
     * and `why_barred` follows "the offers within its limit". */
    bool (*bars)(const cleared_book_t *cleared, uint32_t bid, uint32_t offer);
    const char *bar_reason, *why_barred;

    /* The steps by which it matched, or nullptr if there were none, and the same as text
     * for people. */
    json_t *(*steps)(const cleared_book_t *cleared);
    void (*format_steps)(const json_t *steps, bytes_t *text);
} explanation_t;

typedef struct {
    const char *name;

    /* At most one of these three is set. */
    price_fn *price;
    match_fn *match;
    const rounds_t *rounds;

    /* The rest is optional. */
    const section_t *options; /* a section of the scenario; scenario_section gives its values */
    bool (*check)(const scenario_t *scenario, err_t *err); /* what it needs of a scenario */
    explanation_t explanation;
    bool saves_most; /* no matching saves more against the grid, so no optimum has to be computed */
} mechanism_t;

static inline bool mechanism_clears(const mechanism_t *mechanism)
{
    return mechanism->price || mechanism->match || mechanism->rounds;
}

/* Whether it sends signals to participants, whose curves may then trade beyond their limits. */
static inline bool mechanism_negotiates(const mechanism_t *mechanism)
{
    return mechanism->rounds && mechanism->rounds->signals;
}

/* Whether it shows its books to a matcher outside the exchange. */
static inline bool mechanism_asks_matcher(const mechanism_t *mechanism)
{
    return mechanism->rounds && mechanism->rounds->show;
}
