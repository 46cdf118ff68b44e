/* liblem: a local energy market in your own process. The manual's page library.md has a guide.
 *
 *     lem_t *lem = lem_new();
 *     int status = lem_load(lem, "scenario.yaml", NULL);
 *     while (status == LEM_OK)
 *         status = lem_step(lem);
 *     puts(status == LEM_OVER ? lem_indicators(lem) : lem_error(lem));
 *     lem_free(lem);
 *
 * No function ends the process, prints anything or calls back. Simulations share no state, so each
 * may run on a thread of its own, but only one thread may use a simulation at a time.
 *
 * Later versions add functions, kinds of event, and fields at the end of the structs that the
 * library hands out. So reach those structs only through the pointers that you are given. */
#ifndef LEM_H
#define LEM_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/* ---- Amounts ---- */

/* Amounts are exact integers. Multiply by these: 1.5 kWh is 3 * LEM_KWH / 2. */
#define LEM_KWH INT64_C(1000000)
#define LEM_CT_PER_KWH INT64_C(10000)
#define LEM_CENT INT64_C(10000)

typedef int64_t lem_energy_t;
typedef int64_t lem_price_t;
typedef int64_t lem_money_t;

/* A side, and what an order is for. Load can only bid, and generation only offer. */
enum { LEM_BID, LEM_OFFER };
enum { LEM_LOAD, LEM_GENERATION, LEM_STORAGE };

/* ---- A simulation ---- */

typedef struct lem lem_t;

/* What the functions that return a status give. */
enum {
    LEM_OK = 0,
    LEM_OVER = 1,   /* from lem_step: the run had ended, so no step was taken */
    LEM_ERROR = -1, /* lem_error says why, and the simulation can still be used */
    /* Memory ran out, or lem has a fault. Only lem_error and lem_free still work, and some of the
     * simulation's memory is lost. */
    LEM_FATAL = -2
};

/* Such as "0.1.0". */
const char *lem_version(void);

/* A simulation without a scenario, or NULL if there is no memory. */
lem_t *lem_new(void);

/* A run that is being recorded and has not ended leaves no file. `lem` may be NULL. */
void lem_free(lem_t *lem);

/* Why the last call that failed did: a line for each problem, with its place and its cause. The
 * text lasts until another call fails. */
const char *lem_error(const lem_t *lem);

/* Reads a scenario and its series, in place of any that was loaded, even if it fails. `sets` is
 * NULL, or a list of "KEY=VALUE" as for --set that ends with NULL. */
int lem_load(lem_t *lem, const char *path, const char *const *sets);

/* Goes back to before the first step, without reading any file again. The participants that you
 * control stay yours. A recording that has not ended is given up. */
int lem_reset(lem_t *lem);

enum { LEM_REPLACE = 1 };

/* Before the first step: keeps this run in a database, which appears with its last step. A file
 * that exists is an error, unless `flags` is LEM_REPLACE. */
int lem_record(lem_t *lem, const char *path, unsigned flags);

/* Opens the next slot, or ends a tick or a round of gate closure. Then the built-in participants
 * act. What you submit before the next step counts in the same tick or round as theirs. LEM_ERROR
 * means that the recording has failed and is given up; the market can go on without it. */
int lem_step(lem_t *lem);

/* The slot that was opened last, or -1. Two slots without trading follow the last one, in which the
 * last readings are settled. */
int32_t lem_slot(const lem_t *lem);

/* The tick in that slot. From gate closure on, it is lem_tick_count. */
int32_t lem_tick(const lem_t *lem);

/* Of the scenario, or 0 without one. */
int32_t lem_slot_count(const lem_t *lem);
int32_t lem_tick_count(const lem_t *lem);
int32_t lem_participant_count(const lem_t *lem);

/* Participants are numbered from 0, as the scenario lists them. These give -1 and NULL for one that
 * does not exist. */
int32_t lem_participant(const lem_t *lem, const char *name);
const char *lem_participant_name(const lem_t *lem, int32_t participant);

/* ---- Results, as far as the run has come ---- */

/* JSON: the object that `lem replay --json` prints, and the array `bills` of `lem report --json`.
 * The digest is 64 hexadecimal digits. Each text lasts until one of the three is called again, and
 * is NULL on failure. */
const char *lem_indicators(lem_t *lem);
const char *lem_bills(lem_t *lem);
const char *lem_digest(lem_t *lem);

/* One number of that object, such as "cost" or "self_sufficiency". */
int lem_indicator(lem_t *lem, const char *name, double *value);

/* ---- Events ---- */

enum {
    LEM_EVENT_WARNING = 1 << 0,   /* what the programs would log, also while a scenario is loaded */
    LEM_EVENT_OPENING = 1 << 1,   /* a slot opens */
    LEM_EVENT_TICK = 1 << 2,      /* a tick begins */
    LEM_EVENT_TRADE = 1 << 3,     /* two orders have traded */
    LEM_EVENT_FILL = 1 << 4,      /* a trade, as its buyer or its seller sees it */
    LEM_EVENT_ORDER_END = 1 << 5, /* an order is filled, cancelled or expired */
    LEM_EVENT_SIGNAL = 1 << 6,    /* a negotiation asks a participant that you control */
    LEM_EVENT_BOOK = 1 << 7,      /* a level with the mechanism `external` waits for its trades */
    LEM_EVENT_RESULTS = 1 << 8,   /* a slot's gate has closed, and all its trades are made */
    LEM_EVENT_BILL = 1 << 9       /* a participant's slot is settled */
};

typedef struct {
    int64_t start;                          /* of delivery, in Unix time */
    lem_price_t import_price, export_price; /* of those who name no tariff */
    int32_t trading;                        /* 0 in the two slots after the last */
} lem_opening_t;

typedef struct {
    int32_t buyer, seller;
    const char *area; /* the path of the one that cleared; "" is the root */
    const char *mechanism;
    lem_energy_t energy;
    lem_price_t buyer_price, seller_price;
} lem_trade_t;

typedef struct {
    uint32_t ref;
    int32_t side, kind;
    lem_energy_t energy;
    lem_energy_t filled; /* of the order in all, this included */
    lem_price_t price;   /* that this participant pays or receives */
    lem_money_t money;
} lem_fill_t;

enum { LEM_FILLED = 1, LEM_CANCELLED, LEM_EXPIRED };

typedef struct {
    uint32_t ref;
    int32_t side, kind, outcome;
    lem_energy_t energy, filled;
    lem_price_t limit;
} lem_order_end_t;

/* A question about a curve order. lem.proto gives the rule for its answer. */
typedef struct {
    uint32_t ref;
    lem_energy_t open;
    size_t count;
    const lem_price_t *prices;   /* that the participant would pay or receive */
    const lem_energy_t *anchors; /* NULL, unless there is a price for each partner */
    double slope;
} lem_signal_t;

typedef struct {
    const char *path;
    int32_t parent; /* its position among the book's areas, or -1 for the first */
    int32_t level;  /* 0 is the innermost */
    lem_price_t fee;
} lem_area_t;

/* An open order in a book. */
typedef struct {
    int32_t participant;
    uint32_t ref;
    int32_t home; /* a position among the book's areas */
    lem_energy_t energy;
    lem_price_t limit;
    const char *tags, *prefers; /* words between spaces */
    double rating;
    double latitude, longitude; /* NaN if the scenario gives none */
    /* Of an offer: the lowest bid that can pay for it from its home area, from that area's parent,
     * and so on up to the first. */
    const lem_price_t *least_bids;
    size_t least_bid_count;
    lem_price_t import_price, export_price; /* of its owner's tariff */
} lem_lot_t;

typedef struct {
    lem_price_t import_price, export_price; /* of those who name no tariff */
    lem_price_t metering_fee;
    const lem_area_t *const *areas; /* the first is the one that clears */
    size_t area_count;
    const lem_lot_t *const *bids; /* the highest first */
    size_t bid_count;
    const lem_lot_t *const *offers; /* the cheapest first */
    size_t offer_count;
} lem_book_t;

typedef struct {
    int64_t trade_count;
    lem_energy_t energy;
    lem_money_t buyers_paid, sellers_got;
} lem_results_t;

typedef struct {
    int32_t slot; /* that is settled */
    lem_money_t cost, baseline_cost;
    lem_energy_t meter, bought, sold, grid_import, grid_export;
} lem_bill_t;

typedef struct {
    int32_t type;        /* one of LEM_EVENT_* */
    int32_t participant; /* whom it concerns, or -1 */
    int32_t slot, tick;
    uint64_t id; /* by which a signal or a book is answered */
    /* The one that the type names. A tick has none. */
    union {
        const char *warning;
        const lem_opening_t *opening;
        const lem_trade_t *trade;
        const lem_fill_t *fill;
        const lem_order_end_t *order_end;
        const lem_signal_t *signal;
        const lem_book_t *book;
        const lem_results_t *results;
        const lem_bill_t *bill;
    };
} lem_event_t;

/* Chooses which events are kept from now on: LEM_EVENT_* joined by |. At first only
 * warnings are. */
void lem_subscribe(lem_t *lem, uint32_t types);

/* The next event, or NULL if all have been read. Events and all that they point to last until the
 * next lem_step, lem_load or lem_reset, which also drops those that were not read. */
const lem_event_t *lem_next_event(lem_t *lem);

/* ---- Acting for participants ---- */

/* Before the first step: you place this participant's orders, in place of its strategy. Its devices
 * and its meter go on, and its storage follows the fills of orders of the kind LEM_STORAGE. The
 * functions below are only for participants that you control. */
int lem_control(lem_t *lem, int32_t participant);

/* What a participant's load, generation or storage would trade in the open slot. */
typedef struct {
    int32_t side, kind;
    lem_energy_t energy;
    lem_price_t first_limit, last_limit;    /* the range of limits that the scenario gives it */
    lem_price_t import_price, export_price; /* of its own tariff, in this slot */
} lem_need_t;

/* Its needs one by one, and then NULL. They stay the same throughout a slot, whatever is filled.
 * Each lasts until this is called again. */
const lem_need_t *lem_need(lem_t *lem, int32_t participant, size_t index);

typedef struct {
    uint32_t ref; /* your number for it in this slot; one that exists is amended */
    int32_t side, kind;
    int32_t curve;       /* not 0 for an opening bid, which a negotiation sends signals about */
    lem_energy_t energy; /* the total, fills included; no more than is filled cancels the rest */
    lem_price_t limit;
} lem_order_t;

/* Places or amends orders in the open slot: all of them, or with an error none. */
int lem_order(lem_t *lem, int32_t participant, const lem_order_t *orders, size_t count);

/* Answers the signal with that id, with an energy for each of its prices. A participant that does
 * not answer before the next step is dropped from the negotiation. */
int lem_answer(lem_t *lem, uint64_t event_id, const lem_energy_t *energies, size_t count);

/* Sets whom the participant prefers to trade with, as the scenario's key `prefers` does. */
int lem_prefer(lem_t *lem, int32_t participant, const char *prefers);

/* Replaces what its meter shows for a slot: the energy drawn, or fed in if negative. A slot's
 * reading is taken while the slot after next is open. */
int lem_reading(lem_t *lem, int32_t participant, int32_t slot, lem_energy_t net);

/* The same for a meter with two registers: what it has drawn and what it has fed in. Neither is
 * negative. The scenario's `grid.netting: false` bills them apart. */
int lem_registers(lem_t *lem, int32_t participant, int32_t slot, lem_energy_t imported,
                  lem_energy_t exported);

/* ---- Matching ---- */

#define LEM_MIDPOINT INT64_MIN

typedef struct {
    uint32_t bid, offer; /* positions in the book */
    lem_energy_t energy;
    lem_price_t seller_price; /* or LEM_MIDPOINT, at which both gain the same */
} lem_match_t;

/* Gives the trades of the book with that id, which are made in the next step. If none have been
 * accepted by then, the level's fallback clears the book. */
int lem_propose(lem_t *lem, uint64_t event_id, const lem_match_t *matches, size_t count);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
