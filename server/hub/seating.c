/* Which seats a peer gets: a participant its own, and a gateway those that it is enrolled for. */

#include "server/hub/hub_state.h"

static bool choose(const hub_t *hub, const char *name, indices_t *chosen, err_t *why)
{
    uint32_t participant = map_get(&hub->config.scenario->participant_names, name);
    if (participant == NONE)
        return err_add(why, "this market has no participant '%s'", name);
    vec_push(chosen, participant);
    return true;
}

static bool choose_for_gateway(const hub_t *hub, const identity_t *gateway, const Lem__Hello *hello,
                               indices_t *chosen, err_t *why)
{
    map_t unclaimed = {0};
    err_t passed_over = {0};
    vec_each (name, &gateway->scope) {
        if (hello->n_participants == 0 && map_get(&unclaimed, *name) == NONE)
            choose(hub, *name, chosen, &passed_over);
        map_put(&unclaimed, *name, true);
    }
    bool ok = true;
    for (size_t i = 0; ok && i < hello->n_participants; i++) {
        const char *name = hello->participants[i];
        uint32_t free_to_claim = map_get(&unclaimed, name);
        if (free_to_claim == NONE)
            ok = err_add(why, "it is not enrolled for '%s'", name);
        else if (!free_to_claim)
            ok = err_add(why, "it names '%s' twice", name);
        else
            ok = choose(hub, name, chosen, why);
        map_put(&unclaimed, name, false);
    }
    map_free(&unclaimed);
    err_clear(&passed_over);
    return ok && (chosen->n > 0 || err_add(why, "this market has none of its participants"));
}

/* Nobody loses a seat to a peer that is then refused. */
bool seating_admit(hub_t *hub, peer_t *peer, const Lem__Hello *hello)
{
    const identity_t *identity = &peer->identity;
    indices_t chosen = {0};
    err_t why = {0};
    bool ok = true;
    if (identity->role == ROLE_GATEWAY)
        ok = choose_for_gateway(hub, identity, hello, &chosen, &why);
    else if (hello->n_participants)
        ok = err_add(&why, "only a gateway may name participants");
    else if (identity->role == ROLE_PARTICIPANT)
        ok = choose(hub, identity->name, &chosen, &why);

    for (size_t i = 0; ok && i < chosen.n; i++)
        seats_take(hub, peer, chosen.at[i]);
    if (!ok)
        hub_refuse(hub, peer, "%s", err_text(&why));
    vec_free(&chosen);
    err_clear(&why);
    return ok;
}

size_t hub_seats_of(const peer_t *peer)
{
    return peer->seats.n;
}

bool seating_is_complete(hub_t *hub)
{
    for (uint32_t i = 0; i < hub->seats.n; i++)
        if (!hub->seats.at[i].peer && membership_has(exchange_membership(hub->exchange, i),
                                                     exchange_now(hub->exchange).slot + 1))
            return false;
    return true;
}

bool seating_wants_ticks(hub_t *hub, uint32_t participant)
{
    membership_t membership = exchange_membership(hub->exchange, participant);
    moment_t now = exchange_now(hub->exchange);
    seat_t *seat = &hub->seats.at[participant];
    bool over = membership_is_over(membership, now.slot);
    if (now.slot >= membership.from && !over)
        return true;
    seat->wake = LIMIT_TICKS;
    if (over && seat->peer)
        outbox_event(hub, seat->peer, &(event_t){EVENT_END, participant, now.slot, now.tick});
    return false;
}
