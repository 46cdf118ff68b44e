#include "server/hub/seats.h"

#include "common/base/log.h"
#include "common/base/text.h"

/* A peer's wish for a seat. */
typedef struct {
    peer_t *peer;
    uint32_t number;  /* among that peer's seats */
    bool returned;    /* it has stood by, and was then given the seat */
    uint64_t last_id; /* of its commands for the seat */
} claim_t;

typedef struct {
    VEC(claim_t) claims; /* the last is the holder's, unless the seat is vacant */
    int wake;            /* the next tick of this slot that it wants to hear of */
    bool vacant, owes, absent;
} seat_t;

struct seats {
    const scenario_t *scenario;
    const exchange_t *exchange;
    VEC(seat_t) list;       /* by participant */
    VEC(indices_t) claimed; /* by peer_number */
    indices_t vacated;      /* since seats_hand_back */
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
    vec_each (claimed, &seats->claimed)
        vec_free(claimed);
    vec_each (seat, &seats->list)
        vec_free(&seat->claims);
    vec_free(&seats->claimed);
    vec_free(&seats->vacated);
    vec_free(&seats->list);
    free(seats);
}

void seats_add_newcomers(seats_t *seats)
{
    while (seats->list.n < seats->scenario->participants.n)
        vec_push(&seats->list, (seat_t){});
}

static const claim_t *holder_of(const seat_t *seat)
{
    return seat->claims.n && !seat->vacant ? vec_last(&seat->claims) : nullptr;
}

static bool holds(const seat_t *seat, const peer_t *peer)
{
    return holder_of(seat) && holder_of(seat)->peer == peer;
}

/* The peer must have one. */
static claim_t *claim_of(const seat_t *seat, const peer_t *peer)
{
    claim_t *claim = vec_last(&seat->claims);
    while (claim->peer != peer)
        claim--;
    return claim;
}

static void send_handover(const claim_t *claim, Lem__Welcome *welcome)
{
    Lem__Handover handover = LEM__HANDOVER__INIT;
    wire_set(&handover, seat, claim->number);
    handover.welcome = welcome;
    Lem__DaemonMessage message = LEM__DAEMON_MESSAGE__INIT;
    message.body_case = LEM__DAEMON_MESSAGE__BODY_HANDOVER;
    message.handover = &handover;
    peer_send(claim->peer, &message);
}

static void refuse_twin(seats_t *seats, const seat_t *seat, const identity_t *identity)
{
    vec_each (claim, &seat->claims) {
        peer_t *twin = claim->peer;
        if (peer_identity(twin)->role == identity->role &&
            text_equal(peer_identity(twin)->name, identity->name)) {
            peer_refuse(twin, "a newer connection has taken its place");
            seats_leave(seats, twin);
            return;
        }
    }
}

void seats_take(seats_t *seats, peer_t *peer, uint32_t participant)
{
    seat_t *seat = &seats->list.at[participant];
    const identity_t *identity = peer_identity(peer);
    refuse_twin(seats, seat, identity);
    indices_t *claimed = vec_reach(&seats->claimed, peer_number(peer));
    claim_t claim = {peer, (uint32_t)claimed->n};
    vec_push(claimed, participant);

    const claim_t *holder = holder_of(seat);
    if (holder && peer_identity(holder->peer)->role == ROLE_PARTICIPANT) {
        vec_insert(&seat->claims, seat->claims.n - 1, claim);
        return;
    }
    if (holder) {
        log_info("%s %s takes the seat of %s from gateway %s", role_names[identity->role],
                 identity->name, seats->scenario->participants.at[participant].name,
                 peer_identity(holder->peer)->name);
        send_handover(holder, nullptr);
    }
    vec_push(&seat->claims, claim);
    seat->vacant = seat->absent = false;
}

void seats_leave(seats_t *seats, const peer_t *peer)
{
    indices_t *claimed = vec_reach(&seats->claimed, peer_number(peer));
    vec_each (participant, claimed) {
        seat_t *seat = &seats->list.at[*participant];
        if (holds(seat, peer) && seat->claims.n > 1) {
            seat->vacant = true;
            vec_push(&seats->vacated, *participant);
        }
        vec_remove(&seat->claims, (size_t)(claim_of(seat, peer) - seat->claims.at), 1);
    }
    vec_free(claimed);
}

void seats_hand_back(seats_t *seats, indices_t *participants)
{
    vec_each (participant, &seats->vacated) {
        seat_t *seat = &seats->list.at[*participant];
        if (!seat->vacant || seat->claims.n == 0)
            continue;
        seat->vacant = seat->absent = false;
        vec_last(&seat->claims)->returned = true;
        vec_push(participants, *participant);
    }
    seats->vacated.n = 0;
}

void seats_tell_of_return(seats_t *seats, uint32_t participant, Lem__Welcome *welcome)
{
    const claim_t *holder = vec_last(&seats->list.at[participant].claims);
    log_info("the seat of %s goes back to gateway %s",
             seats->scenario->participants.at[participant].name, peer_identity(holder->peer)->name);
    send_handover(holder, welcome);
}

void seats_tell_of_taken(seats_t *seats, peer_t *peer)
{
    vec_each (participant, seats_of(seats, peer))
        if (seats_holder(seats, *participant) != peer)
            send_handover(claim_of(&seats->list.at[*participant], peer), nullptr);
}

const indices_t *seats_of(const seats_t *seats, const peer_t *peer)
{
    static const indices_t none;
    uint32_t number = peer_number(peer);
    return number < seats->claimed.n ? &seats->claimed.at[number] : &none;
}

size_t seats_count_held(const seats_t *seats, const peer_t *peer)
{
    size_t count = 0;
    vec_each (participant, seats_of(seats, peer))
        count += seats_holder(seats, *participant) == peer;
    return count;
}

uint32_t seats_participant(const seats_t *seats, const peer_t *peer, uint32_t number)
{
    const indices_t *claimed = seats_of(seats, peer);
    return number < claimed->n ? claimed->at[number] : NONE;
}

peer_t *seats_holder(const seats_t *seats, uint32_t participant)
{
    const claim_t *holder = holder_of(&seats->list.at[participant]);
    return holder ? holder->peer : nullptr;
}

uint32_t seats_number(const seats_t *seats, uint32_t participant)
{
    return vec_last(&seats->list.at[participant].claims)->number;
}

bool seats_is_held(const seats_t *seats, uint32_t participant)
{
    return seats_holder(seats, participant) != nullptr;
}

bool seats_admit(seats_t *seats, const peer_t *peer, command_t *command, err_t *why)
{
    const seat_t *seat = &seats->list.at[command->participant];
    if (!holds(seat, peer))
        return err_add(why, "another connection has taken this seat");
    claim_t *claim = vec_last(&seat->claims);
    if (command->id <= claim->last_id)
        return true;
    claim->last_id = command->id;
    if (claim->returned)
        command->id =
            MAX(command->id, exchange_last_command(seats->exchange, command->participant) + 1);
    return true;
}

bool seats_are_complete(const seats_t *seats)
{
    int32_t next = exchange_now(seats->exchange).slot + 1;
    for (uint32_t i = 0; i < seats->list.n; i++)
        if (!seats_is_held(seats, i) &&
            membership_has(exchange_membership(seats->exchange, i), next))
            return false;
    return true;
}

void seats_tell(seats_t *seats, const event_t *event)
{
    const seat_t *seat = &seats->list.at[event->participant];
    /* A gateway that knows no Handover reports its readings at a tick. They must be rejected now,
     * or they would replace the holder's when the seat comes back. */
    bool for_all = event->type == EVENT_END || (event->type == EVENT_TICK && event->tick == 0);
    vec_each (claim, &seat->claims)
        if (for_all || claim == holder_of(seat))
            peer_send_event(claim->peer, event, claim->number);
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
