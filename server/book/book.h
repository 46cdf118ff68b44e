/* What a slot mechanism sees of one area at closure, and what it answers. */
#pragma once

#include "server/book/areas.h"
#include "server/book/pricing.h"

/* A participant as the exchange knows it. */
typedef struct {
    const participant_spec_t *spec;
    const char *name; /* its participant's, copied beside the others since each trade needs two */
    uint32_t home;
    tariff_prices_t prices; /* of its own tariff, in the open slot */
    uint64_t name_hash;
    energy_t sold, confirmed; /* over the slots that it has sent readings for */
    char *new_prefers;        /* from its last command to change them, or nullptr */
} participant_info_t;

static inline const char *participant_prefers(const participant_info_t *info)
{
    return info->new_prefers ? info->new_prefers : info->spec->prefers;
}

/* The share of its sold energy that its readings confirm; 1 at first. */
static inline double participant_rating(const participant_info_t *info)
{
    return rating_of(info->confirmed, info->sold - info->confirmed);
}

/* Whether that share is at least `least`, exactly. */
static inline bool participant_is_rated(const participant_info_t *info, ratio_t least)
{
    return (__int128)info->confirmed * RATIO_ONE >= (__int128)info->sold * least;
}

/* An open order. */
typedef struct {
    price_t limit;
    energy_t energy;      /* that is still open */
    uint32_t home;        /* among the book's scopes */
    uint32_t participant; /* among the book's participants */
    uint32_t ref;         /* its participant's number for it */
    uint32_t order;       /* the exchange's */
    bool curve;           /* its participant answers prices beyond the limit */
} lot_t;

/* An area that holds some of the lots. Scope 0 is the area that clears, and a parent comes before
 * its children. No scope's fee is above its parent's, so a pair is feasible exactly if it is
 * feasible at the fee of some scope that holds both. */
typedef struct {
    uint32_t area;
    uint32_t parent; /* NONE for scope 0 */
    int level;
    charges_t charges;
} scope_t;

typedef struct {
    const scenario_t *rules;
    const areas_t *areas;
    const participant_info_t *participants;
    int32_t slot;
    uint64_t seed;                      /* of the run, the slot and the area */
    price_t import_price, export_price; /* of the usual tariff */
    VEC(lot_t) lots[2]; /* by side, in priority: the highest bid and the cheapest offer first */
    VEC(scope_t) scopes;
} book_t;

typedef struct {
    uint32_t bid, offer; /* positions among the lots */
    energy_t energy;
    bool priced; /* else at the midpoint */
    price_t seller_price;
    bool charged_at_top; /* with the fee of the area that clears, not of the pair's lowest */
    bool agreed;         /* each curve has been answered at this price, so it is their limit */
} match_t;

typedef VEC(match_t) matches_t;

/* What a lot's owner would pay the grid for it, or get from the grid, by its own tariff. */
static inline price_t book_grid_price(const book_t *book, side_t side, uint32_t lot)
{
    tariff_prices_t prices = book->participants[book->lots[side].at[lot].participant].prices;
    return side == SIDE_BID ? prices.import_price : prices.export_price;
}

/* What a trade at the scope's fee saves its buyer and its seller against the grid, VAT aside. */
static inline price_t book_saving(const book_t *book, uint32_t bid, uint32_t offer,
                                  const scope_t *scope)
{
    return book_grid_price(book, SIDE_BID, bid) - book_grid_price(book, SIDE_OFFER, offer) -
           scope->charges.metering - scope->charges.fee;
}

static inline const char *book_participant_name(const book_t *book, side_t side, uint32_t lot)
{
    return book->participants[book->lots[side].at[lot].participant].name;
}

/* The lowest scope that holds two others. */
uint32_t book_lowest_scope(const book_t *book, uint32_t a, uint32_t b);

/* The lowest scope that holds both lots. */
const scope_t *book_shared(const book_t *book, uint32_t bid, uint32_t offer);

/* The scope whose fee a match pays. */
const scope_t *book_charged(const book_t *book, const match_t *match);

/* The limit that holds for one side of a match. It is the lot's, unless that is a curve whose
 * participant has agreed to the match's price. */
price_t book_limit(const book_t *book, const match_t *match, side_t side);

/* Whether the matches break no limit and overfill no lot; if they do, says which. */
bool book_allows(const book_t *book, const matches_t *matches, err_t *err);

/* Each lot's energy that is not matched yet. */
typedef struct {
    energy_t *of[2]; /* by side */
} unmatched_t;

/* What `matches`, which the book must allow, leave of its lots. */
unmatched_t book_unmatched(const book_t *book, const matches_t *matches);
void unmatched_free(unmatched_t *unmatched);

/* Matches two lots for the smaller of their unmatched energies. */
void unmatched_pair(unmatched_t *unmatched, uint32_t bid, uint32_t offer, matches_t *matches);

void book_free(book_t *book);
