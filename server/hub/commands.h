/* A peer's commands, from its message to the exchange and back as an acknowledgement. */
#pragma once

#include "server/hub/applying.h"
#include "server/hub/matchers.h"
#include "server/hub/signals.h"
#include "server/hub/watch.h"
#include "server/store/official.h"

/* The parts that a command may concern. */
typedef struct {
    change_targets_t market; /* without a feed, it cannot change */
    officials_t *officials;
    watch_t *watch;
    matchers_t *matchers;
    signals_t *signals;
} command_targets_t;

/* Takes a message whose body is a Command. A wrong one is rejected, and the peer stays. `arena` is
 * that of the message. */
void commands_take(const command_targets_t *targets, peer_t *peer,
                   const Lem__ClientMessage *request, arena_t *arena);
