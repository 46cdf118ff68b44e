/* The inside of the exchange, shared by the files of this folder and by nothing else. */
#pragma once

#include "server/book/queue.h"
#include "server/exchange/digest.h"
#include "server/exchange/exchange.h"
#include "server/exchange/grid.h"
#include "server/mechanism/mechanisms.h"
#include "server/sharing/sharing.h"

/* An area's market. */
typedef struct {
    uint32_t outward; /* the area that its orders go to next; NONE at the root or an island's top */
    const mechanism_t *mechanism;
    bool every_tick;     /* its mechanism's */
    bool needs_clearing; /* it is among `areas_to_clear` */
    bool islanded;       /* it, or an area above it */
    charges_t charges;
    queue_t queues[2]; /* by side */
    uint32_t scope;    /* while a book is built: its place there; else NONE */
} market_t;

/* A participant's commands and orders. */
typedef struct {
    uint64_t last_command;
    uint32_t last_order; /* of this slot, or NONE */
    membership_t membership;
    bool is_listed, is_active; /* by the row that its membership last followed */
} participant_activity_t;

/* A participant in one slot, until that is settled. */
typedef struct {
    energy_t bought, sold;
    energy_t on_order; /* load less generation that was still open at closure */
    money_t market_cost;
    bool islanded, read, official;
    reading_t reading;
} position_t;

typedef struct {
    VEC(position_t) positions;
    size_t read; /* how many of them */
    money_t fees, metering, vat;
} delivery_t;

/* A slot is settled as the slot after next closes, so this many are unsettled at most. */
enum { DELIVERIES = READING_DELAY + 1 };

typedef struct {
    uint32_t order;
    int tick;
} forwarding_t;

/* A mechanism that is waiting for answers. */
typedef struct {
    uint32_t area;
    book_t *book;
    void *state; /* nullptr once it has ended */
} pending_clearing_t;

typedef struct {
    int32_t slot;
    uint32_t change;
} due_change_t;

/* A new reading for a participant's slot. */
typedef struct {
    uint32_t participant;
    reading_t reading;
} revision_t;

typedef VEC(revision_t) revisions_t; /* of one slot, by rising participant */

typedef struct {
    int32_t slot;
    uint64_t command; /* the id of the one that brought it */
    revision_t revision;
} late_reading_t;

/* What a participant's highest slot of a month costs. */
enum { PEAK_OF_METER, PEAK_OF_BASELINE, PEAK_KINDS };

typedef struct {
    money_t of[PEAK_KINDS];
} peak_t;

typedef VEC(peak_t) peaks_t; /* by participant, as far as any has one */

/* What a participant is expected to draw. */
typedef struct {
    numbers_t announced; /* from the slot after the open one */
    energy_t flexible;   /* as announced in the open slot */
    numbers_t usual;     /* its readings, by slot of the day; UNKNOWN where it has had none */
    energy_t latest;     /* of its readings */
    bool announces;      /* it has, since it joined */
    bool is_told;        /* of the open slot's outlook */
    uint32_t group;      /* the area of that outlook, or NONE */
} expectation_t;

static inline void expectation_free(expectation_t *expected)
{
    vec_free(&expected->announced);
    vec_free(&expected->usual);
    *expected = (expectation_t){};
}

/* Of the participants whose orders go no further than one area. */
typedef struct {
    numbers_t nets;
    VEC(int32_t) members; /* by slot: how many have a value of their own for it */
    bool has_guess;       /* in the first slot */
    outlook_t outlook;    /* as much of that as is published */
} group_sums_t;

struct exchange {
    const scenario_t *scenario;
    const scenario_t *rules; /* points at `in_force` */
    scenario_t in_force;     /* with the terms of the open slot, and the end as it stands */
    exchange_hooks_t hooks;
    moment_t now;
    opening_t opening;
    areas_t areas;
    grid_t *grid;
    VEC(market_t) markets; /* by area */
    VEC(participant_info_t) participants;
    arena_t names; /* of the participants, and of the sources in `repriced` */
    VEC(participant_activity_t) activities;

    /* The slot that is traded. These arrays keep their memory from slot to slot. */
    uint64_t slot_seed;
    VEC(order_t) orders;
    VEC(forwarding_t) forwardings; /* in the order in which they fall due */
    size_t forwarded;              /* how many of them are done */
    indices_t areas_to_clear[LIMIT_LEVELS];
    crossings_t crossings;
    results_t results;

    /* Closure. */
    int closing_level; /* the next to clear */
    bool out_of_time;
    VEC(pending_clearing_t) pending_clearings; /* by rising area */

    delivery_t deliveries[DELIVERIES];
    int32_t settled; /* slots */
    int64_t corrections;
    sharing_t *sharing;       /* its memory serves every slot */
    VEC(peaks_t) peaks;       /* by month_t */
    VEC(late_reading_t) late; /* that wait for the end of the tick */
    size_t reckoned_late;     /* entries, in this tick */
    digest_t digest;

    VEC(expectation_t) expectations; /* by participant; empty until one has announced */
    VEC(group_sums_t) group_sums;    /* by area, as far as any has an outlook */

    VEC(due_change_t) due_changes; /* by slot, then as they were given */
    size_t changes;                /* of the scenario's, those that it has heard of */
    VEC(slot_prices_t) repriced;   /* by slot: those that were opened on estimates */
    bool is_ended;                 /* by the operator */
    int32_t next_fee_seen;         /* the latest slot whose fees a command has looked at */
    bool restating;                /* standing commands come again, and a snapshot will follow */
};

static inline void exchange_emit(exchange_t *exchange, event_t event)
{
    event.slot = exchange->now.slot;
    event.tick = exchange->now.tick;
    exchange->hooks.emit(exchange->hooks.context, &event);
}

/* For an event that is about another slot than the open one. */
static inline void exchange_emit_of(exchange_t *exchange, int32_t slot, event_t event)
{
    event.slot = slot;
    exchange->hooks.emit(exchange->hooks.context, &event);
}

/* The same as an event_fn, for the parts that know nothing of the exchange. */
static inline void exchange_relay(void *exchange, const event_t *event)
{
    exchange_emit(exchange, *event);
}

static inline delivery_t *exchange_delivery(exchange_t *exchange, int32_t slot)
{
    return &exchange->deliveries[slot % DELIVERIES];
}

/* A participant's row in a slot that has been opened. */
static inline const participant_spec_t *exchange_row(const exchange_t *exchange,
                                                     uint32_t participant, int32_t slot)
{
    const participant_spec_t *latest = exchange->participants.at[participant].spec;
    return latest->from <= slot
               ? latest
               : participant_row(&exchange->scenario->participants.at[participant], slot);
}

/* `grid` is that slot's. */
static inline const tariff_t *exchange_tariff(const exchange_t *exchange, const grid_prices_t *grid,
                                              uint32_t participant, int32_t slot)
{
    return grid->tariffs.n
               ? grid_tariff(grid, exchange_row(exchange, participant, slot)->tariff.text)
               : &grid->usual;
}

/* markets.c: each area's market. */
void markets_add(exchange_t *exchange); /* for the areas that have none yet */
void markets_open_slot(exchange_t *exchange, int32_t slot);

/* membership.c: joining and leaving. */
bool membership_submit(exchange_t *exchange, const command_t *command, err_t *why);
void membership_follow(exchange_t *exchange, uint32_t participant, const participant_spec_t *row,
                       int32_t slot);
size_t membership_count(const exchange_t *exchange, int32_t slot);

/* timeline.c: the scenario's changes and events, as they fall due. */
void timeline_init(exchange_t *exchange);
bool timeline_submit(exchange_t *exchange, const command_t *command, err_t *why);
void timeline_advance(exchange_t *exchange, int32_t first, int32_t last); /* through those slots */

/* ending.c: moving the run's end. */
bool ending_submit(exchange_t *exchange, const command_t *command, err_t *why);

/* prices.c: the grid's prices, which may come after their slot. */
slot_prices_t prices_of(const exchange_t *exchange, int32_t slot);
opening_t prices_opening(const exchange_t *exchange, int32_t slot);
bool prices_note(exchange_t *exchange, const slot_prices_t *news, err_t *why);
tariff_prices_t prices_of_tariff(const slot_prices_t *prices, const tariff_t *tariff);
void prices_record_tariffs(exchange_t *exchange, int32_t slot);

/* orders.c: placing, amending, forwarding and ending orders. */
bool orders_submit(exchange_t *exchange, const command_t *command, err_t *why);
void orders_forward(exchange_t *exchange);   /* those that are due in this tick */
void orders_reach_all(exchange_t *exchange); /* at closure */
void orders_expire(exchange_t *exchange);    /* after closure */
void orders_fill(exchange_t *exchange, uint32_t index, energy_t energy, price_t price,
                 money_t money);

/* outlook.c: what is announced and read, and the sums of that. */
bool outlook_submit(exchange_t *exchange, const command_t *command, err_t *why);
void outlook_learn(exchange_t *exchange, int32_t slot, uint32_t participant, energy_t net);
void outlook_open_slot(exchange_t *exchange);
void outlook_free(exchange_t *exchange);

/* clearing.c: from orders to trades. */
void clearing_tick(exchange_t *exchange);
void clearing_auction(exchange_t *exchange, uint32_t area, const mechanism_t *mechanism);
void clearing_trade(exchange_t *exchange, uint32_t area, const mechanism_t *mechanism,
                    const charges_t *charges, const crossing_t *crossing);

/* closure.c: gate closure and its rounds. */
void closure_begin(exchange_t *exchange);
bool closure_proceed(exchange_t *exchange); /* true once every area has cleared */
void closure_free(exchange_t *exchange);
bool closure_submit_answer(exchange_t *exchange, const command_t *command, err_t *why);
bool closure_submit_proposal(exchange_t *exchange, const command_t *command, err_t *why);

/* settlement.c: settling a slot, and posting to the ledger. */
void settlement_open_slot(exchange_t *exchange, int32_t slot);
void settlement_close_slot(exchange_t *exchange); /* settles the slot before last */

/* Entries that belong together, and what the accounts beside the participants' get by them. */
typedef struct {
    int32_t slot;
    int64_t number;
    money_t paid; /* by the participants */
    money_t grid, fees, metering, vat;
    energy_t shared[LIMIT_LEVELS];
} posting_t;

/* Posts each participant's entry, with its reading if that is new, and then the other accounts'. */
void settlement_post(exchange_t *exchange, posting_t *posting, const entry_t *entry,
                     const reading_t *reading);
void settlement_balance(exchange_t *exchange, const posting_t *posting);

/* standing.c: a participant in a slot whose delivery has ended. */
typedef struct {
    uint32_t participant;
    position_t position;
    reading_t reported; /* by its agent; the net is UNKNOWN if it has not */
    entry_t entry;      /* the sum of its entries, if the slot is settled */
} standing_t;

/* False if it was not in the market then. */
bool standing_find(const exchange_t *exchange, int32_t slot, uint32_t participant,
                   standing_t *standing);

/* peaks.c: the charge for each month's highest slot. */
typedef int month_t;      /* counted from the run's first */
enum { MONTH_FREE = -1 }; /* for a slot in which no tariff has such a charge */
month_t peaks_month(const exchange_t *exchange, int32_t slot);

/* Adds to an entry what its position changes of the month's peaks. For a correction, `before` is
 * the position that it replaces; else nullptr. */
void peaks_add_charge(exchange_t *exchange, month_t month, const position_t *before,
                      const position_t *position, entry_t *entry);

/* corrections.c: the difference that new readings make to a slot, or new prices if there are none.
 */
typedef struct draft_posting draft_posting_t;
void corrections_make(exchange_t *exchange, int32_t slot, const revisions_t *revisions);
bool corrections_submit_prices(exchange_t *exchange, const command_t *command, err_t *why);

/* corrections_make in halves, for a caller that numbers the posting itself. All is recalled in the
 * first: a ledger that is resumed has the whole posting already, and shows it from its first event.
 */
draft_posting_t *corrections_prepare(exchange_t *exchange, int32_t slot,
                                     const revisions_t *revisions);
void corrections_post(exchange_t *exchange, draft_posting_t *draft);

/* Only tells the differences, without peak charges. The slot need not be settled. */
void corrections_weigh(const exchange_t *exchange, int32_t slot, const revisions_t *revisions,
                       event_fn *emit, void *context);

/* readings.c: what agents report. */
bool readings_submit(exchange_t *exchange, const command_t *command, err_t *why);
void readings_take_late(exchange_t *exchange); /* those that wait */
bool readings_are_sound(const reading_t *reading, err_t *why);
reading_t readings_outrank(const reading_t *official, const reading_t *reported);
void readings_note(exchange_t *exchange, int32_t slot, uint32_t participant,
                   const reading_t *reading); /* in a slot that is not settled */

/* official.c: what the grid operator reports. */
bool official_submit(exchange_t *exchange, const command_t *command, err_t *why);

/* rows_check.c: whether the rows' tariffs exist and their shares fit, from a slot on. */
bool rows_check(const scenario_t *scenario, int32_t first, err_t *err);
