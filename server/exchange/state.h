/* The inside of the exchange, shared by the files of this folder and by nothing else. */
#pragma once

#include "server/book/queue.h"
#include "server/exchange/digest.h"
#include "server/exchange/exchange.h"
#include "server/exchange/grid.h"
#include "server/mechanism/mechanisms.h"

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
} participant_activity_t;

/* A participant in one slot, until that is settled. */
typedef struct {
    energy_t bought, sold;
    energy_t on_order; /* load less generation that was still open at closure */
    money_t market_cost;
    bool islanded, read;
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
    void *state; /* NULL once it has ended */
} pending_clearing_t;

struct exchange {
    const scenario_t *rules;
    exchange_hooks_t hooks;
    moment_t now;
    opening_t opening;
    areas_t areas;
    grid_t *grid;
    VEC(market_t) markets; /* by area */
    VEC(participant_info_t) participants;
    arena_t names; /* of the participants */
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
    digest_t digest;
};

static inline void exchange_emit(exchange_t *exchange, event_t event)
{
    event.slot = exchange->now.slot;
    event.tick = exchange->now.tick;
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

/* markets.c: each area's market. */
void markets_init(exchange_t *exchange);
void markets_open_slot(exchange_t *exchange);

/* membership.c: joining and leaving. */
bool membership_submit(exchange_t *exchange, const command_t *command, err_t *why);
size_t membership_count(const exchange_t *exchange, int32_t slot);

/* orders.c: placing, amending, forwarding and ending orders. */
bool orders_submit(exchange_t *exchange, const command_t *command, err_t *why);
void orders_forward(exchange_t *exchange);   /* those that are due in this tick */
void orders_reach_all(exchange_t *exchange); /* at closure */
void orders_expire(exchange_t *exchange);    /* after closure */
void orders_fill(exchange_t *exchange, uint32_t index, energy_t energy, price_t price,
                 money_t money);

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

/* settlement.c: readings and the ledger. */
void settlement_open_slot(exchange_t *exchange);
bool settlement_submit(exchange_t *exchange, const command_t *command, err_t *why);
void settlement_close_slot(exchange_t *exchange); /* settles the slot before last */
