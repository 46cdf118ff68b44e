/* A peer's commands, from its message to the exchange and back as an acknowledgement. */
#pragma once

#include "server/hub/matchers.h"
#include "server/hub/signals.h"

/* The parts that a command may concern. */
typedef struct {
    const scenario_t *scenario;
    scenario_t *roster; /* `scenario` again, if newcomers may be added to it; else NULL */
    exchange_t *exchange;
    store_t *store;
    seats_t *seats;
    matchers_t *matchers;
    signals_t *signals;
} command_targets_t;

/* Takes a message whose body is a Command. A wrong one is rejected, and the peer stays. `arena` is
 * that of the message. */
void commands_take(const command_targets_t *targets, peer_t *peer,
                   const Lem__ClientMessage *request, arena_t *arena);
