/* A running market at one moment, copied so that another thread can take its time over it. */
#pragma once

#include <jansson.h>

#include "server/hub/hub.h"

typedef struct {
    const char *name; /* the scenario's, which never changes or moves */
    bool connected;
} sighted_t;

typedef struct {
    json_t *state; /* the "clock", "areas" and "connections" of /api/state */
    VEC(sighted_t) participants;
    size_t connected;
} sight_t;

/* Takes one pass over the orders and the participants. */
sight_t *sight_take(const hub_t *hub);

/* `sight` may be NULL. */
void sight_free(sight_t *sight);
