/* How a participant prices its orders. A new strategy is a file here and a row in strategy.c. */
#pragma once

#include "agent/participant/participant.h"
#include "agent/participant/replies.h"

/* Sets the `limit` of each of the participant's wants for this tick. Returns the next tick in which
 * a limit changes, or WAKE_NEVER. */
typedef int strategy_price_fn(participant_t *participant, int tick);

/* An order for load or generation, at a limit that stays. */
typedef struct {
    side_t side;
    energy_t energy;
    price_t limit;
} block_t;

/* Splits what is left to trade in the slot (a deficit is negative) into at most LIMIT_SCENARIOS
 * blocks, and returns how many. It may look ahead at the grid's prices. */
typedef size_t strategy_split_fn(participant_t *participant, energy_t surplus, block_t *blocks);

/* The load that it adds to the slot that has been traded, or takes from it. */
typedef energy_t strategy_move_fn(const participant_t *participant);

typedef struct strategy {
    const char *name;
    strategy_price_fn *price; /* NULL if a program of the user's places the orders */
    /* Each may be NULL. */
    bool (*check)(const scenario_t *scenario, const participant_spec_t *spec, err_t *err);
    strategy_split_fn *split;
    strategy_move_fn *move;
} strategy_t;

/* NULL if there is none of that name. */
const strategy_t *strategy_find(const char *name);
bool strategy_check(word_t name, err_t *err);

/* Whether any of `participants` needs the grid's prices of later slots. */
bool strategy_looks_ahead(const scenario_t *scenario, const indices_t *participants);

strategy_price_fn interval_price;
strategy_price_fn draw_price;
strategy_price_fn curve_price;
strategy_split_fn blocks_split;
strategy_move_fn blocks_move;
bool blocks_check(const scenario_t *scenario, const participant_spec_t *spec, err_t *err);
bool curve_check(const scenario_t *scenario, const participant_spec_t *spec, err_t *err);

/* Answers an EVENT_SIGNAL about one of the participant's orders. */
void curve_reply(participant_t *participant, const event_t *event, replies_t *replies);
