/* A running market at one moment, copied so that another thread can take its time over it. */
#pragma once

#include <jansson.h>

#include "server/hub/hub.h"

typedef struct {
    const char *name; /* the scenario's, which never changes or moves */
    bool connected;
} participant_status_t;

typedef struct {
    json_t *state; /* the "clock", "areas" and "connections" of /api/state */
    VEC(participant_status_t) participants; /* of the next slot */
    size_t connected;
} status_t;

/* Takes one pass over the orders and the participants. */
status_t *status_take(const hub_t *hub);

/* `status` may be nullptr. */
void status_free(status_t *status);
