/* Whom a round of a negotiation waits for. A player that has let one pass is still asked, but no
 * round waits for it until it answers or connects again. */

#include "common/base/log.h"
#include "server/hub/hub_state.h"

static bool is_excused(const seat_t *seat)
{
    return seat->mute || seat->absent;
}

static void count_excused(void *context, const event_t *signal)
{
    hub_t *hub = context;
    seat_t *seat = &hub->seats.at[signal->participant];
    seat->excused += is_excused(seat);
    hub->excused += is_excused(seat);
}

static void mark_mute(void *context, const event_t *signal)
{
    hub_t *hub = context;
    seat_t *seat = &hub->seats.at[signal->participant];
    if (!is_excused(seat)) {
        log_warning("%s does not answer signals; the market goes on without it",
                    hub->config.scenario->participants.at[signal->participant].name);
        seat->absent = true; /* so that the next tick does not wait for it once more */
    }
    seat->mute = true;
    seat->excused = 0;
}

void players_end_round(hub_t *hub)
{
    exchange_signals(hub->exchange, NONE, mark_mute, hub);
    hub->excused = 0;
}

void players_begin_round(hub_t *hub)
{
    exchange_signals(hub->exchange, NONE, count_excused, hub);
}

void players_hear(hub_t *hub, uint32_t participant)
{
    seat_t *seat = &hub->seats.at[participant];
    hub->excused -= seat->excused;
    seat->excused = 0;
    seat->mute = seat->absent = false;
}

static void send_again(void *hub, const event_t *signal)
{
    outbox_route(hub, signal);
}

void players_join(hub_t *hub, const peer_t *peer)
{
    vec_each (participant, &peer->seats) {
        players_hear(hub, *participant);
        exchange_signals(hub->exchange, *participant, send_again, hub);
    }
}
