#include "server/hub/welcome.h"

#include "server/hub/own_prices.h"
#include "server/hub/restore.h"

static Lem__Seat *describe_seat(const welcome_source_t *source, fills_t *fills, arena_t *arena,
                                uint32_t participant, const Lem__Hello *hello)
{
    const participant_spec_t *spec = participant_row(
        &source->scenario->participants.at[participant], exchange_now(source->exchange).slot);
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

static void add_outlooks(const welcome_source_t *source, const indices_t *seats, int32_t first,
                         arena_t *arena, Lem__Welcome *welcome)
{
    bool are_alike = own_prices_are_alike(source->scenario, seats);
    welcome->outlook =
        updates_outlook(source->updates, are_alike && seats->n ? seats->at[0] : NONE, first, arena);
    for (size_t i = 0; !are_alike && i < seats->n; i++)
        welcome->seats[i]->outlook = updates_outlook(source->updates, seats->at[i], first, arena);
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
    welcome->market = updates_market(source->updates, arena);
    welcome->seats = arena_new(arena, Lem__Seat *, seats->n);
    int32_t first = now.slot; /* that any seat lives again */
    vec_each (participant, seats) {
        Lem__Seat *seat = describe_seat(source, fills, arena, *participant, hello);
        if (hello->readings)
            restore_readings(source->scenario, source->store, *participant,
                             MIN(LIMIT_HELD_SLOTS, LIMIT_HELD_READINGS / (int32_t)seats->n), arena,
                             seat);
        if (hello->bills)
            restore_bill(source->store, *participant, arena, seat);
        if (hello->updates)
            seat->rows = updates_rows(source->updates, *participant, arena);
        first = MIN(first, hello->has_slot ? hello->slot : seat->reading_slot);
        welcome->seats[welcome->n_seats++] = seat;
    }
    if (hello->updates)
        add_outlooks(source, seats, first, arena, welcome);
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
    Lem__Hello restarted = LEM__HELLO__INIT;
    fills_t *fills = fills_new(participants, exchange_now(source->exchange).slot);
    vec_each (participant, participants) {
        peer_t *holder = seats_holder(seats, *participant);
        arena_t *arena = peer_arena(holder);
        restarted.updates = peer_wishes(holder).updates;
        restarted.bills = peer_wishes(holder).bills;
        seats_tell_of_return(
            seats, *participant,
            describe(source, fills, arena, &(indices_t){participant, 1}, &restarted));
    }
    fills_free(fills);
}
