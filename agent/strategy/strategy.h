/* How a participant prices its orders. A new strategy is a file that defines a strategy_t, and a
 * row in strategy.c. */
#pragma once

#include "common/model/curve.h"
#include "common/model/scenario.h"

/* In place of a tick: not again in this slot. */
enum { WAKE_NEVER = INT32_MAX };

/* An order that the participant wants to have in the market. Its position is its ref. */
typedef struct {
    side_t side;
    kind_t kind;
    energy_t energy; /* in all */
    price_t from, to;
    price_t limit; /* set by the strategy */
    energy_t filled;
    price_t sent_limit; /* UNSET until it is placed */
    bool curve;         /* set by a strategy that negotiates */
} planned_order_t;

/* The part of a participant that its strategy sees. */
typedef struct {
    /* What every step of a limit needs comes first, so that it shares few cache lines. */
    const scenario_t *scenario;
    int64_t update_ms; /* a copy of its spec's */
    int32_t slot;      /* that is planned; -1 at first */
    VEC(planned_order_t) orders;

    const participant_spec_t *spec;
    uint64_t seed;
    energy_t moved; /* load added to the slots of the day before `slot` */
    void *memory;   /* the strategy's: one allocation, which it can make anew after a restart */
    err_t warnings; /* that have come up as a slot opened, until the driver logs them */
} bidding_t;

/* Sets the `limit` of each planned order for this tick. Returns the next tick in which a limit
 * changes, or WAKE_NEVER. */
typedef int strategy_price_fn(bidding_t *bidding, int tick);

/* An order for load or generation, at a limit that stays. */
typedef struct {
    side_t side;
    energy_t energy;
    price_t limit;
} block_t;

/* Splits what is left to trade in the slot (a deficit is negative) into at most LIMIT_SCENARIOS
 * blocks, and returns how many. It may look ahead at the grid's prices. */
typedef size_t strategy_split_fn(bidding_t *bidding, energy_t surplus, block_t *blocks);

/* The load that it adds to the slot that has been traded, or takes from it. */
typedef energy_t strategy_move_fn(const bidding_t *bidding);

typedef struct {
    const char *name;
    strategy_price_fn *price; /* nullptr if a program of the user's places the orders */
    /* Each may be nullptr. */
    bool (*check)(const scenario_t *scenario, const participant_spec_t *spec, err_t *err);
    strategy_split_fn *split;
    strategy_move_fn *move;
} strategy_t;

/* Each in turn, and nullptr past the last. */
const strategy_t *strategy_at(size_t index);

/* nullptr if there is none of that name. */
const strategy_t *strategy_find(const char *name);

/* Whether the participant's strategy exists, and can work with its keys. */
bool strategy_check(const scenario_t *scenario, const participant_spec_t *spec, err_t *err);

/* The strategy that leaves the orders to a program of the user's. */
extern const strategy_t external_strategy;

/* The walk of `interval`, for other strategies to use. */
strategy_price_fn interval_price;

/* The curve from which a planned order answers signals. */
curve_t curve_of(const planned_order_t *planned);
