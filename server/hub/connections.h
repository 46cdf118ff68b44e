/* What a hub shows to those who watch it. */
#pragma once

#include "server/hub/control.h"
#include "server/hub/hub.h"

const exchange_t *presence_exchange(const hub_t *hub);
const hub_config_t *presence_config(const hub_t *hub);
const control_t *presence_control(const hub_t *hub);

/* How many of hub_steps are on disk. */
uint64_t presence_steps_stored(const hub_t *hub);

/* Whether some connection acts for the participant. */
bool presence_is_connected(const hub_t *hub, uint32_t participant);

/* Whose the hub's connection number `index` is, or NULL past the last. */
const identity_t *presence_peer(const hub_t *hub, size_t index);
