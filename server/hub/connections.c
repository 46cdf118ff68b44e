#include "server/hub/connections.h"

#include "server/hub/hub_state.h"

const exchange_t *presence_exchange(const hub_t *hub)
{
    return hub->exchange;
}

const hub_config_t *presence_config(const hub_t *hub)
{
    return &hub->config;
}

const control_t *presence_control(const hub_t *hub)
{
    return &hub->control;
}

uint64_t presence_steps_stored(const hub_t *hub)
{
    return hub->steps_told;
}

bool presence_is_connected(const hub_t *hub, uint32_t participant)
{
    return participant < hub->seats.n && hub->seats.at[participant].peer;
}

const identity_t *presence_peer(const hub_t *hub, size_t index)
{
    return index < hub->peers.n ? &hub->peers.at[index]->identity : NULL;
}
