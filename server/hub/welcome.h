/* The answer to a peer's Hello: the market's rules, and each of its seats as the run has it. */
#pragma once

#include "server/hub/updates.h"

/* What a Welcome is made from. */
typedef struct {
    const scenario_t *scenario;
    const exchange_t *exchange;
    store_t *store; /* is read, so no commit should be under way */
    updates_t *updates;
    int64_t heartbeat_ms;
} welcome_source_t;

void welcome_send(const welcome_source_t *source, peer_t *peer, const indices_t *seats,
                  const Lem__Hello *hello);

/* Sends each of these seats, as the run has it, to the gateway that has got it back. */
void welcome_back(const welcome_source_t *source, seats_t *seats, const indices_t *participants);
