/* The answer to a peer's Hello. */

#include "common/base/log.h"
#include "server/hub/hub_state.h"

static Lem__Market *describe_market(hub_t *hub)
{
    arena_t *arena = &hub->sent;
    const scenario_t *scenario = hub->config.scenario;
    int32_t slot = CLAMP(exchange_now(hub->exchange).slot, 0, scenario->time.slots - 1);
    Lem__Market *market = wire_new(arena, Lem__Market, lem__market);
    market->name = arena_text(arena, scenario->name);
    market->currency = arena_text(arena, scenario->currency);
    market->zone = arena_text(arena, scenario->time.zone_name);
    wire_set(market, start, scenario->time.start);
    wire_set(market, slots, (uint32_t)scenario->time.slots);
    wire_set(market, slot_ms, (uint32_t)scenario->time.slot_ms);
    wire_set(market, tick_ms, (uint32_t)scenario->time.tick_ms);
    wire_set(market, lockstep, hub->config.pace.kind == PACE_LOCKSTEP);
    wire_set(market, forward_after, (uint32_t)scenario->forward_after);
    wire_set(market, vat, (uint32_t)scenario->grid.vat);
    wire_set(market, metering_fee, profile_at(&scenario->grid.metering_fee, slot));
    market->levels = arena_new(arena, Lem__Level *, scenario->levels.n);
    vec_each (level, &scenario->levels) {
        Lem__Level *message = market->levels[market->n_levels++] =
            wire_new(arena, Lem__Level, lem__level);
        message->name = arena_text(arena, level->name.text);
        message->mechanism = arena_text(arena, level->mechanism.text);
        wire_set(message, fee, profile_at(&level->fee, slot));
    }
    return market;
}

static Lem__Seat *describe_seat(hub_t *hub, uint32_t participant, const Lem__Hello *hello)
{
    const participant_spec_t *spec = &hub->config.scenario->participants.at[participant];
    Lem__Seat *seat = wire_new(&hub->sent, Lem__Seat, lem__seat);
    seat->name = arena_text(&hub->sent, spec->name);
    seat->area = arena_text(&hub->sent, spec->area);
    seat->membership =
        wire_from_membership(&hub->sent, exchange_membership(hub->exchange, participant));
    wire_set(seat, last_command, exchange_last_command(hub->exchange, participant));
    restore_seat(hub, participant, hello, seat);
    return seat;
}

static void send_welcome(hub_t *hub, peer_t *peer, const Lem__Hello *hello)
{
    moment_t now = exchange_now(hub->exchange);
    Lem__Welcome welcome = LEM__WELCOME__INIT;
    wire_set(&welcome, version, PROTOCOL_VERSION);
    wire_set(&welcome, slot, now.slot);
    wire_set(&welcome, tick, (uint32_t)now.tick);
    wire_set(&welcome, heartbeat_ms, (uint32_t)hub->config.heartbeat_ms);
    welcome.market = describe_market(hub);
    welcome.seats = arena_new(&hub->sent, Lem__Seat *, peer->seats.n);
    vec_each (participant, &peer->seats)
        welcome.seats[welcome.n_seats++] = describe_seat(hub, *participant, hello);

    Lem__DaemonMessage message = LEM__DAEMON_MESSAGE__INIT;
    message.body_case = LEM__DAEMON_MESSAGE__BODY_WELCOME;
    message.welcome = &welcome;
    outbox_put(hub, peer, &message);
}

static void tell_end(hub_t *hub, peer_t *peer)
{
    moment_t now = exchange_now(hub->exchange);
    outbox_event(hub, peer, &(event_t){EVENT_END, NONE, now.slot, now.tick});
    vec_each (participant, &peer->seats)
        seats_excuse(hub, *participant);
    peer->closing = hub->urgent = true;
}

void welcome_peer(hub_t *hub, peer_t *peer, const Lem__Hello *hello)
{
    if (hello->version < 1) {
        hub_refuse(hub, peer, "its Hello names no version; this daemon speaks %d",
                   PROTOCOL_VERSION);
        return;
    }
    if (!seating_admit(hub, peer, hello))
        return;
    if (peer->identity.role == ROLE_MATCHER)
        matchers_join(hub, peer);
    log_debug("%s %s has connected", role_names[peer->identity.role], peer->identity.name);
    peer->welcomed = true;
    outbox_set_waiting(hub, peer, true);
    send_welcome(hub, peer, hello);
    players_join(hub, peer);

    moment_t now = exchange_now(hub->exchange);
    if (now.phase == PHASE_OVER)
        tell_end(hub, peer);
    if (now.phase != PHASE_TRADING)
        return;
    outbox_event(
        hub, peer,
        &(event_t){EVENT_OPENING, NONE, now.slot, .opening = exchange_opening(hub->exchange)});
    vec_each (participant, &peer->seats)
        seats_call(hub, *participant);
}
