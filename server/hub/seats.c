/* A participant has one seat, held by at most one peer. In lockstep a tick waits for every seat
 * that wanted it, connected or not, unless that seat has already been waited for in vain. */

#include "common/base/log.h"
#include "server/hub/hub_state.h"

static void set_owing(hub_t *hub, seat_t *seat, bool owes)
{
    hub->owing = hub->owing - seat->owes + owes;
    seat->owes = owes;
}

void seats_take(hub_t *hub, peer_t *peer, uint32_t participant)
{
    seat_t *seat = &hub->seats.at[participant];
    if (seat->peer)
        hub_refuse(hub, seat->peer, "a newer connection has taken its place");
    seat->peer = peer;
    seat->number = (uint32_t)peer->seats.n;
    seat->absent = false;
    vec_push(&peer->seats, participant);
}

void seats_leave(hub_t *hub, peer_t *peer)
{
    vec_each (participant, &peer->seats)
        hub->seats.at[*participant].peer = NULL;
    peer->seats.n = 0;
}

void seats_call(hub_t *hub, uint32_t participant)
{
    seat_t *seat = &hub->seats.at[participant];
    moment_t now = exchange_now(hub->exchange);
    if (!seating_wants_ticks(hub, participant))
        return;
    seat->wake = now.tick;
    set_owing(hub, seat, !seat->absent);
    if (seat->peer)
        outbox_event(hub, seat->peer,
                     &(event_t){.type = EVENT_TICK,
                                .participant = participant,
                                .slot = now.slot,
                                .tick = now.tick});
}

void seats_tick(hub_t *hub, int tick)
{
    for (uint32_t i = 0; i < hub->seats.n; i++)
        if (tick == 0 || hub->seats.at[i].wake <= tick)
            seats_call(hub, i);
}

void seats_done(hub_t *hub, uint32_t participant, const Lem__Done *done)
{
    seat_t *seat = &hub->seats.at[participant];
    moment_t now = exchange_now(hub->exchange);
    seat->absent = false;
    if (done->slot != now.slot || done->tick != (uint32_t)now.tick)
        return; /* too late: it has been sent a newer tick already */
    seat->wake = (int)MIN(done->wake, LIMIT_TICKS);
    set_owing(hub, seat, false);
}

void seats_excuse(hub_t *hub, uint32_t participant)
{
    set_owing(hub, &hub->seats.at[participant], false);
}

void seats_give_up(hub_t *hub)
{
    for (size_t i = 0; hub->owing > 0; i++) {
        seat_t *seat = &hub->seats.at[i];
        if (!seat->owes)
            continue;
        log_warning("%s does not answer; the market goes on without it",
                    hub->config.scenario->participants.at[i].name);
        seat->absent = true;
        set_owing(hub, seat, false);
    }
}
