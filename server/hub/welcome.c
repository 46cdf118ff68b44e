#include "server/hub/welcome.h"

#include "server/hub/restore.h"

static Lem__Market *describe_market(const welcome_source_t *source, arena_t *arena)
{
    const scenario_t *scenario = source->scenario;
    int32_t slot = CLAMP(exchange_now(source->exchange).slot, 0, scenario->time.slots - 1);
    Lem__Market *market = wire_new(arena, Lem__Market, lem__market);
    market->name = arena_text(arena, scenario->name);
    market->currency = arena_text(arena, scenario->currency);
    market->zone = arena_text(arena, scenario->time.zone_name);
    wire_set(market, start, scenario->time.start);
    wire_set(market, slots, (uint32_t)scenario->time.slots);
    wire_set(market, slot_ms, (uint32_t)scenario->time.slot_ms);
    wire_set(market, tick_ms, (uint32_t)scenario->time.tick_ms);
    wire_set(market, lockstep, source->lockstep);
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

static Lem__Seat *describe_seat(const welcome_source_t *source, fills_t *fills, arena_t *arena,
                                uint32_t participant, const Lem__Hello *hello)
{
    const participant_spec_t *spec = &source->scenario->participants.at[participant];
    Lem__Seat *seat = wire_new(arena, Lem__Seat, lem__seat);
    seat->name = arena_text(arena, spec->name);
    seat->area = arena_text(arena, spec->area);
    seat->membership =
        wire_from_membership(arena, exchange_membership(source->exchange, participant));
    wire_set(seat, last_command, exchange_last_command(source->exchange, participant));
    restore_seat(source->scenario, source->exchange, source->store, fills, participant, hello,
                 arena, seat);
    return seat;
}

static Lem__Welcome *describe(const welcome_source_t *source, fills_t *fills, arena_t *arena,
                              const indices_t *seats, const Lem__Hello *hello)
{
    moment_t now = exchange_now(source->exchange);
    Lem__Welcome *welcome = wire_new(arena, Lem__Welcome, lem__welcome);
    wire_set(welcome, version, PROTOCOL_VERSION);
    wire_set(welcome, slot, now.slot);
    wire_set(welcome, tick, (uint32_t)now.tick);
    wire_set(welcome, heartbeat_ms, (uint32_t)source->heartbeat_ms);
    welcome->market = describe_market(source, arena);
    welcome->seats = arena_new(arena, Lem__Seat *, seats->n);
    vec_each (participant, seats) {
        Lem__Seat *seat = describe_seat(source, fills, arena, *participant, hello);
        if (hello->readings)
            restore_readings(source->scenario, source->store, *participant,
                             MIN(LIMIT_HELD_SLOTS, LIMIT_HELD_READINGS / (int32_t)seats->n), arena,
                             seat);
        if (hello->bills)
            restore_bill(source->store, *participant, arena, seat);
        welcome->seats[welcome->n_seats++] = seat;
    }
    return welcome;
}

void welcome_send(const welcome_source_t *source, peer_t *peer, const indices_t *seats,
                  const Lem__Hello *hello)
{
    fills_t *fills = fills_new(seats, exchange_now(source->exchange).slot);
    Lem__DaemonMessage message = LEM__DAEMON_MESSAGE__INIT;
    message.body_case = LEM__DAEMON_MESSAGE__BODY_WELCOME;
    message.welcome = describe(source, fills, peer_arena(peer), seats, hello);
    peer_send(peer, &message);
    fills_free(fills);
}

void welcome_back(const welcome_source_t *source, seats_t *seats, const indices_t *participants)
{
    const Lem__Hello restarted = LEM__HELLO__INIT;
    fills_t *fills = fills_new(participants, exchange_now(source->exchange).slot);
    vec_each (participant, participants) {
        arena_t *arena = peer_arena(seats_holder(seats, *participant));
        seats_tell_of_return(
            seats, *participant,
            describe(source, fills, arena, &(indices_t){participant, 1}, &restarted));
    }
    fills_free(fills);
}
