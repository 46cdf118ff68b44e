/* The hub's answers to `lem ctl`: status, pausing, flows, backups and the scenario. */
#pragma once

#include "server/hub/clock.h"
#include "server/hub/seats.h"
#include "server/hub/watch.h"

typedef struct control control_t;

typedef struct {
    const scenario_t *scenario;
    const exchange_t *exchange;
    const peers_t *peers;
    const seats_t *seats;
    market_clock_t *clock;
    const char *db_path; /* without it there are no flows and no backups */
    const watch_t *watch;
} control_config_t;

control_t *control_new(control_config_t config);
void control_free(control_t *control);

/* Answers a message whose body is a Control. */
void control_take(control_t *control, peer_t *peer, const Lem__ClientMessage *request);

/* The peer is about to be removed, so a backup that it was fetching is given up. */
void control_forget(control_t *control, const peer_t *peer);
