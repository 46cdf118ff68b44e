/* The hub's answers to `lem ctl`: status, pausing, flows and backups. */
#pragma once

#include "common/wire/wire.h"
#include "server/hub/hub.h"
#include "server/store/backup.h"
#include "server/store/flows.h"

/* A zeroed one is where a hub starts. */
typedef struct {
    bool paused;
    bool was_paused; /* at the last poll */
    int64_t polled_ms, running_since_ms;
    uint64_t steps;
    uint64_t ticks; /* that had a time to end at, and how long after it they did */
    uint64_t last_late_ms, all_late_ms, max_late_ms;
    flows_t flows;
} control_t;

/* Answers a message whose body is a Control. */
void control_take(hub_t *hub, peer_t *peer, const Lem__ClientMessage *request);

/* At the start of each poll: takes the time that was spent paused off the clocks. */
void control_poll(hub_t *hub, int64_t now_ms);

/* Before each step. */
void control_count_step(hub_t *hub, int64_t now_ms);

void control_free(control_t *control);
