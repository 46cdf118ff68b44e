/* What goes into the exchange and what comes out of it. Replay passes these by function call; the
 * daemon and its agents pass them as the messages of proto/lem.proto. Pointers in them are valid
 * only during the call that hands them over. The enums' values are stored, so they never change. */
#pragma once

#include "common/model/matching.h"
#include "common/model/profile.h"

typedef enum { SIDE_BID, SIDE_OFFER } side_t;
typedef enum { KIND_LOAD, KIND_GENERATION, KIND_STORAGE } kind_t;
typedef enum { ORDER_OPEN, ORDER_FILLED, ORDER_CANCELLED, ORDER_EXPIRED } order_outcome_t;

/* Each list ends with nullptr. */
extern const char *const side_names[];
extern const char *const kind_names[];

/* Places the order that its participant numbers `ref` in this slot, or amends it if it exists. */
typedef struct {
    uint32_t ref;
    side_t side;
    kind_t kind;
    energy_t energy; /* the total, fills included; no more than is filled cancels the rest */
    price_t limit;
    bool curve; /* an opening bid: in a negotiation its participant answers prices beyond `limit` */
} order_change_t;

/* A slot's delivery has ended, and its reading is due, when the slot after next opens. */
enum { READING_DELAY = 2 };

/* For the parts of a reading that its sender does not know. */
#define UNKNOWN INT64_MIN

/* What a heat pump has done in a slot. */
typedef struct {
    energy_t delivered;               /* heat, to the house; UNKNOWN without a heat pump */
    energy_t drawn, pumped;           /* by the pump: electric energy, and the heat made of it */
    energy_t heater;                  /* drawn by the direct heater, and so its heat too */
    energy_t charge, baseline_charge; /* of the heat store at the slot's end */
} heating_t;

typedef struct {
    energy_t net; /* drawn in the slot, storage included; negative if fed in */
    energy_t demand, generation;
    energy_t baseline;                      /* `net` had there been no market */
    energy_t charge, baseline_charge;       /* of the battery at the slot's end */
    energy_t ev_charge, ev_baseline_charge; /* likewise; UNKNOWN while the EV is away */
    energy_t moved;    /* load added to the day so far, this slot included; negative if put off */
    energy_t imported; /* by a meter with two registers; the other has `imported - net` */
    /* The month's highest net and baseline so far, as far as its control keeps them down. */
    energy_t peak, baseline_peak;
    heating_t heating;
} reading_t;

static inline reading_t reading_unknown(void)
{
    return (reading_t){UNKNOWN,
                       UNKNOWN,
                       UNKNOWN,
                       UNKNOWN,
                       UNKNOWN,
                       UNKNOWN,
                       UNKNOWN,
                       UNKNOWN,
                       .imported = UNKNOWN,
                       .peak = UNKNOWN,
                       .baseline_peak = UNKNOWN,
                       .heating = {UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN}};
}

/* What was drawn and what was fed in. Only two registers can show both in one slot. */
static inline energy_t reading_imported(const reading_t *reading)
{
    return MAX(reading->imported, MAX(0, reading->net));
}

static inline energy_t reading_exported(const reading_t *reading)
{
    return reading_imported(reading) - reading->net;
}

/* A question about a curve order, and its answer. proto/lem.proto explains both. */
typedef struct {
    uint32_t market, round, ref;
    energy_t open;
    size_t n;
    const price_t *prices;   /* that this player would pay or receive */
    const energy_t *anchors; /* nullptr, unless there is a price for each partner */
    double slope;
} signal_t;

#define SIGNAL_LEAST_SLOPE 1e-9

typedef struct {
    uint32_t market, round, ref;
    const energy_t *energies;
    size_t n;
} answer_t;

/* The net energy that a participant expects to draw in each slot from `first` on, its devices
 * included. It replaces all that the participant has announced from there on. */
typedef struct {
    int32_t first;
    const energy_t *nets;
    size_t n;
    energy_t flexible; /* the most that its devices can take in a slot, if they heed the outlook */
} announcement_t;

/* The sums over all participants that can trade with each other. It has no slots if they are too
 * few to hide one. */
typedef struct {
    announcement_t sums; /* from the slot that opens */
    price_t fee;         /* the most that a trade among them pays now, with the metering fee */
    ratio_t vat;
    bool is_announced; /* in its first slot by all, so that nothing there is guessed */
} outlook_t;

typedef enum {
    COMMAND_ORDERS,
    COMMAND_READING,
    COMMAND_FEE,
    COMMAND_ISLAND,
    COMMAND_PREFERENCES,
    COMMAND_PROPOSAL,
    COMMAND_ANSWER,
    COMMAND_JOIN,
    COMMAND_LEAVE,
    COMMAND_CHANGE,
    COMMAND_ENDING,
    COMMAND_OFFICIAL,
    COMMAND_PRICES,
    COMMAND_ANNOUNCEMENT,
} command_type_t;

/* Where a run is to end. */
typedef struct {
    int32_t slots;
    bool tentative; /* it follows the series or the duration, and may move again */
} ending_t;

/* The grid operator's readings of a participant, for slots in a row. A gap has no `net`. */
typedef struct {
    const char *name;
    const reading_t *readings;
    size_t n;
} official_t;

typedef struct {
    const char *source; /* SERIES:COLUMN */
    price_t price;
} late_price_t;

/* The grid's prices of a slot that was opened without them. */
typedef struct {
    int32_t slot;
    /* Of the usual tariff. A command has what their series say, or UNKNOWN if that is not news. */
    price_t import_price, export_price;
    bool estimated; /* some are still missing */
    struct {
        const late_price_t *at;
        size_t n;
    } late; /* what the series of the named tariffs, of sharing and of shares say */
} slot_prices_t;

/* What the profile's series says in that slot, as it stands, and the price that follows. */
price_t slot_price_value(const slot_prices_t *prices, const profile_t *profile);

static inline price_t slot_price(const slot_prices_t *prices, const profile_t *profile)
{
    return profile_with(profile, slot_price_value(prices, profile), prices->slot);
}

typedef struct {
    command_type_t type;
    uint32_t participant; /* who acts; NONE for the grid operator */
    uint64_t id;          /* rises with each command of one participant, from 1 */
    int32_t slot;         /* that is traded, or that was metered */
    union {
        struct {
            const order_change_t *at;
            size_t n;
        } orders;
        const reading_t *reading;
        const announcement_t *announcement;
        const answer_t *answer;
        const proposal_t *proposal;
        const char *name;    /* the name of who joins or leaves */
        const char *prefers; /* as in a scenario */
        uint32_t change;     /* its position among the applied changes of the scenario */
        ending_t ending;
        struct {
            const official_t *at;
            size_t n;
        } official; /* each from `slot` on */
        const slot_prices_t *prices;
        struct {
            const char *area; /* its path */
            price_t fee;      /* COMMAND_FEE */
            bool island;      /* COMMAND_ISLAND: false reconnects */
        } grid;
    };
} command_t;

typedef struct {
    int64_t start; /* of delivery */
    price_t import_price, export_price;
    bool trading;             /* false in the two slots after the last, which only take readings */
    bool only_shares;         /* by keys: no level clears, so an order would be in vain */
    const outlook_t *outlook; /* only in a participant's own, once it has announced */
} opening_t;

typedef struct {
    int32_t slot;
    int tick;         /* the number of ticks in a slot, if at closure */
    uint32_t area;    /* that cleared */
    int level;        /* of that area */
    int shared_level; /* of the lowest area that holds both participants */
    const char *mechanism;
    uint32_t buyer, seller;
    uint32_t bid_ref, offer_ref;
    energy_t energy;
    price_t buyer_price, seller_price;
    price_t bid_limit, offer_limit;
    money_t seller_money, fee, metering, vat; /* the buyer pays their sum */
} trade_t;

static inline money_t trade_buyer_money(const trade_t *trade)
{
    return trade->seller_money + trade->fee + trade->metering + trade->vat;
}

/* A trade as its buyer or its seller sees it. */
typedef struct {
    uint32_t ref;
    side_t side;
    kind_t kind;
    energy_t energy;
    energy_t filled; /* of the order in all, this included */
    price_t price;   /* that this participant pays or receives */
    money_t money;
} fill_t;

typedef struct {
    uint32_t ref;
    side_t side;
    kind_t kind;
    order_outcome_t outcome;
    int tick; /* of first placement */
    energy_t energy, filled;
    price_t first_limit, limit;
    bool curve;
} order_state_t;

/* Why a player left a negotiation. */
typedef enum { DROP_NONE, DROP_SILENT, DROP_OUT_OF_BOUNDS, DROP_INCONSISTENT } drop_t;

typedef struct {
    uint32_t participant, ref;
    side_t side;
    bool curve;
    drop_t drop;
    energy_t energy;      /* that it traded */
    ratio_t satisfaction; /* or UNKNOWN */
} segment_member_t;

/* A segment of one area's book, as its negotiation ended. */
typedef struct {
    uint32_t area;
    int number;    /* from 0 */
    price_t price; /* the sellers' mean; UNKNOWN if nothing was traded */
    energy_t energy;
    energy_t unmet; /* of what its players insisted on at any price */
    ratio_t qoe;    /* or UNKNOWN */
    int64_t signals;
    int rounds;      /* in which it asked anyone */
    int area_rounds; /* in which any segment of the area did */
    const segment_member_t *members;
    size_t n;
} segment_t;

enum { DIGEST_BYTES = 32 };

/* A slot's public statistics. */
typedef struct {
    uint8_t digest[DIGEST_BYTES]; /* of all trades so far */
    int64_t trades;
    energy_t energy;
    money_t buyers_paid, sellers_got;
} results_t;

/* The accounts beside the participants', whose numbers are their indices. */
enum { ACCOUNT_GRID = -1, ACCOUNT_FEES = -2, ACCOUNT_METERING = -3, ACCOUNT_VAT = -4 };

typedef enum { ENTRY_FINAL, ENTRY_PROVISIONAL, ENTRY_CORRECTION } entry_status_t;

/* What sharing by keys gives a participant in a slot. */
typedef struct {
    energy_t bought, sold;
    money_t paid, got;          /* to the sellers for `bought`, and for `sold` */
    money_t fee, metering, vat; /* on `bought` */
} shared_t;

static inline bool shared_is_none(const shared_t *shared)
{
    return memcmp(shared, &(shared_t){}, sizeof *shared) == 0;
}

static inline money_t shared_cost(const shared_t *shared)
{
    return shared->paid + shared->fee + shared->metering + shared->vat - shared->got;
}

/* A line of the ledger. A correction holds differences, so that sums over entries are right. */
typedef struct {
    int32_t slot;
    int32_t account;
    int64_t posting; /* 0 for the slot's settlement, else the number of the correction */
    entry_status_t status;
    money_t cost; /* what the account pays; those of one posting sum to zero */
    /* The rest is zero but for participants. */
    money_t market_cost; /* the part of `cost` from trades and shares; the rest is the grid's */
    money_t baseline_cost;
    energy_t meter, demand, generation, bought, sold;
    energy_t import, export;
    bool islanded;                   /* if so, `import` went unserved and `export` was curtailed */
    energy_t confirmed, unconfirmed; /* what trades sold, by the reading; zero without one */
    int unread;      /* 1 if provisional, -1 in the correction that brings the first reading */
    shared_t shared; /* it is part of `bought`, `sold` and `market_cost` */
    money_t export_beside; /* what `export` earns in a slot that has an `import` too */
    money_t day_charge;    /* part of `cost` and of `baseline_cost` */
    money_t peak_charge, baseline_peak_charge; /* by how much the month's has risen; likewise */
} entry_t;

/* What the import costs, and what the export earns. */
typedef struct {
    money_t paid, got;
} grid_money_t;

/* `sum` is that of a participant's entries of one slot, up to any posting. */
static inline grid_money_t entry_grid_money(const entry_t *sum)
{
    money_t cost = sum->cost - sum->market_cost - sum->day_charge - sum->peak_charge;
    return sum->import ? (grid_money_t){cost + sum->export_beside, sum->export_beside}
                       : (grid_money_t){0, -cost};
}

/* The energy that was shared at one level in a slot. A correction holds the difference. */
typedef struct {
    int32_t slot;
    int level;
    int64_t posting;
    energy_t energy;
} level_shared_t;

/* What a run holds of a participant in a slot that is settled. */
typedef struct {
    entry_t sum;       /* of its entries */
    reading_t reading; /* that holds; unknown if there is none */
    bool official;
    reading_t reported; /* the last before any official one; likewise */
} settled_t;

/* A rating: the share of sold energy that readings confirm; 1 at first. */
static inline double rating_of(energy_t confirmed, energy_t unconfirmed)
{
    return confirmed + unconfirmed ? units_in(confirmed, confirmed + unconfirmed) : 1;
}

/* The slots in which a participant is in the market: its latest stay. */
typedef struct {
    int32_t from, until; /* `until` is not included */
} membership_t;

/* For `from` if it has not joined, and for `until` if it has not left. */
enum { MEMBERSHIP_OPEN = INT32_MAX };

static inline bool membership_has(membership_t membership, int32_t slot)
{
    return slot >= membership.from && slot < membership.until;
}

/* Whether it has left, and all its slots were settled before `slot` opened. */
static inline bool membership_is_over(membership_t membership, int32_t slot)
{
    return slot - READING_DELAY >= membership.until;
}

/* An area as the grid operator has ordered it. */
typedef struct {
    int32_t slot; /* from which it holds */
    uint32_t area;
    price_t fee;
    bool island;
    bool scheduled; /* by the scenario's events, not by a command */
} grid_change_t;

/* An area that a change has brought. */
typedef struct {
    uint32_t area, parent;
    int level;
    const char *path;
} new_area_t;

typedef enum {
    /* For everyone. */
    EVENT_OPENING, /* a slot opens; its tick 0 follows */
    EVENT_TICK,    /* a tick begins */
    EVENT_RESULTS, /* a slot's gate has closed and all its trades are made */
    EVENT_END,     /* the run is over */
    /* For `participant`. */
    EVENT_FILL,
    EVENT_ORDER_END,
    EVENT_ENTRY, /* for nobody if the account is not a participant's */
    /* For the record. */
    EVENT_TRADE,
    EVENT_ORDER,      /* each order of `participant` as it stood at closure */
    EVENT_READING,    /* of `participant`, as it is settled; `posting` is that of its entry */
    EVENT_NOTICE,     /* something that the operator should know, such as a fallback */
    EVENT_BOOK,       /* for a matcher; only from exchange_show_books */
    EVENT_GRID,       /* for the record: a change by the grid operator */
    EVENT_SIGNAL,     /* for `participant`: a question in a negotiation */
    EVENT_SEGMENT,    /* for the record */
    EVENT_MEMBERSHIP, /* for `participant`: it will join or leave */
    /* For the record, all of these. */
    EVENT_CHANGE,   /* an applied one is accepted, or a scheduled one is due */
    EVENT_AREA,     /* there is a new one */
    EVENT_ROW,      /* `participant` is newly listed, or its next row holds from now on */
    EVENT_ENDING,   /* the end has moved */
    EVENT_MISSED,   /* a slot that was opened only for readings has become part of the run */
    EVENT_PRICES,   /* a slot's prices are estimates, or have come */
    EVENT_OFFICIAL, /* an official reading of `participant`; as EVENT_READING */
    EVENT_SHARED,   /* energy was shared by keys at a level */
    EVENT_TARIFF,   /* a named tariff's prices, as its slot opens and as they are corrected */
    EVENT_HEATING,  /* of `participant`, with each reading that tells of it; the first holds */
} event_type_t;

typedef struct {
    event_type_t type;
    uint32_t participant; /* whom it concerns, or NONE */
    int32_t slot;
    int tick;
    union {
        const opening_t *opening;
        const results_t *results;
        const fill_t *fill;
        const order_state_t *order;
        const entry_t *entry;
        const trade_t *trade;
        const signal_t *signal;
        const segment_t *segment;
        const shown_book_t *book;
        struct {
            const reading_t *values;
            int64_t posting;
        } reading;
        const char *notice;
        const membership_t *membership;
        const grid_change_t *grid;
        uint32_t change; /* its position among the scenario's */
        const new_area_t *area;
        struct {
            const struct participant_spec *spec;
            uint32_t home;
        } row;
        struct {
            ending_t now;
            int32_t slots_before;
        } ending;
        const slot_prices_t *prices;
        const level_shared_t *shared;
        const heating_t *heating;
        struct {
            const char *name;
            price_t import_price, export_price;
        } tariff;
    };
} event_t;

typedef void event_fn(void *context, const event_t *event);
typedef void command_fn(void *context, const command_t *command);
