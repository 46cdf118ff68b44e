#include "server/hub/seats.h"

#include "common/base/log.h"

typedef struct {
    peer_t *peer;    /* or NULL */
    uint32_t number; /* among that peer's seats */
    int wake;        /* the next tick of this slot that it wants to hear of */
    bool owes, absent;
} seat_t;

struct seats {
    const scenario_t *scenario;
    const exchange_t *exchange;
    VEC(seat_t) list;    /* by participant */
    VEC(indices_t) held; /* by peer_number */
    size_t owing;
};

seats_t *seats_new(const scenario_t *scenario, const exchange_t *exchange)
{
    seats_t *seats = mem_new(seats_t, 1);
    *seats = (seats_t){scenario, exchange};
    seats_add_newcomers(seats);
    return seats;
}

void seats_free(seats_t *seats)
{
    vec_each (held, &seats->held)
        vec_free(held);
    vec_free(&seats->held);
    vec_free(&seats->list);
    free(seats);
}

void seats_add_newcomers(seats_t *seats)
{
    while (seats->list.n < seats->scenario->participants.n)
        vec_push(&seats->list, (seat_t){0});
}

void seats_take(seats_t *seats, peer_t *peer, uint32_t participant)
{
    seat_t *seat = &seats->list.at[participant];
    if (seat->peer) {
        peer_refuse(seat->peer, "a newer connection has taken its place");
        seats_leave(seats, seat->peer);
    }
    indices_t *held = vec_reach(&seats->held, peer_number(peer));
    seat->peer = peer;
    seat->number = (uint32_t)held->n;
    seat->absent = false;
    vec_push(held, participant);
}

void seats_leave(seats_t *seats, const peer_t *peer)
{
    indices_t *held = vec_reach(&seats->held, peer_number(peer));
    vec_each (participant, held)
        seats->list.at[*participant].peer = NULL;
    vec_free(held);
}

const indices_t *seats_of(const seats_t *seats, const peer_t *peer)
{
    static const indices_t none;
    uint32_t number = peer_number(peer);
    return number < seats->held.n ? &seats->held.at[number] : &none;
}

uint32_t seats_participant(const seats_t *seats, const peer_t *peer, uint32_t number)
{
    const indices_t *held = seats_of(seats, peer);
    return number < held->n ? held->at[number] : NONE;
}

bool seats_is_held(const seats_t *seats, uint32_t participant)
{
    return seats->list.at[participant].peer != NULL;
}

bool seats_are_complete(const seats_t *seats)
{
    int32_t next = exchange_now(seats->exchange).slot + 1;
    for (uint32_t i = 0; i < seats->list.n; i++)
        if (!seats->list.at[i].peer &&
            membership_has(exchange_membership(seats->exchange, i), next))
            return false;
    return true;
}

void seats_tell(seats_t *seats, const event_t *event)
{
    const seat_t *seat = &seats->list.at[event->participant];
    if (seat->peer)
        peer_send_event(seat->peer, event, seat->number);
}

static void set_owing(seats_t *seats, seat_t *seat, bool owes)
{
    seats->owing = seats->owing - seat->owes + owes;
    seat->owes = owes;
}

/* A participant that has not joined yet hears of no ticks. One that has left, and whose last slot
 * is settled, hears that the run is over for it. */
void seats_call(seats_t *seats, uint32_t participant)
{
    seat_t *seat = &seats->list.at[participant];
    membership_t membership = exchange_membership(seats->exchange, participant);
    moment_t now = exchange_now(seats->exchange);
    bool over = membership_is_over(membership, now.slot);
    if (over || now.slot < membership.from) {
        seat->wake = LIMIT_TICKS;
        if (over)
            seats_tell(seats, &(event_t){EVENT_END, participant, now.slot, now.tick});
        return;
    }
    seat->wake = now.tick;
    set_owing(seats, seat, !seat->absent);
    seats_tell(seats, &(event_t){EVENT_TICK, participant, now.slot, now.tick});
}

void seats_call_all(seats_t *seats)
{
    int tick = exchange_now(seats->exchange).tick;
    for (uint32_t i = 0; i < seats->list.n; i++)
        if (tick == 0 || seats->list.at[i].wake <= tick)
            seats_call(seats, i);
}

void seats_take_done(seats_t *seats, uint32_t participant, const Lem__Done *done)
{
    seat_t *seat = &seats->list.at[participant];
    moment_t now = exchange_now(seats->exchange);
    seat->absent = false;
    if (done->slot != now.slot || done->tick != (uint32_t)now.tick)
        return; /* too late: it has been sent a newer tick already */
    seat->wake = (int)MIN(done->wake, LIMIT_TICKS);
    set_owing(seats, seat, false);
}

bool seats_are_owing(const seats_t *seats)
{
    return seats->owing > 0;
}

void seats_excuse(seats_t *seats, uint32_t participant)
{
    set_owing(seats, &seats->list.at[participant], false);
}

void seats_give_up(seats_t *seats)
{
    for (size_t i = 0; seats->owing > 0; i++) {
        seat_t *seat = &seats->list.at[i];
        if (!seat->owes)
            continue;
        log_warning("%s does not answer; the market goes on without it",
                    seats->scenario->participants.at[i].name);
        seat->absent = true;
        set_owing(seats, seat, false);
    }
}

bool seats_is_absent(const seats_t *seats, uint32_t participant)
{
    return seats->list.at[participant].absent;
}

void seats_set_absent(seats_t *seats, uint32_t participant, bool absent)
{
    seats->list.at[participant].absent = absent;
}
