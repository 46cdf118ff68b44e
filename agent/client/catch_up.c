#include "agent/client/catch_up.h"

/* False unless it is a reading. */
static bool unpack_reading(int32_t slot, Lem__Reading *reading, arena_t *arena, command_t *command)
{
    Lem__Command message = LEM__COMMAND__INIT;
    wire_set(&message, slot, slot);
    message.body_case = LEM__COMMAND__BODY_READING;
    message.reading = reading;
    err_t why = {};
    bool ok = reading && wire_to_command(arena, &message, command, &why);
    err_clear(&why);
    return ok;
}

static void resume_meter(meter_t *meter, const Lem__Seat *seat, const command_t *latest,
                         arena_t *arena)
{
    command_t held;
    for (size_t i = 0; i < seat->n_readings; i++)
        if (unpack_reading(seat->readings[i]->slot, seat->readings[i]->reading, arena, &held))
            meter_hold(meter, held.slot, held.reading);
    meter_resume(meter, latest->slot, latest->reading,
                 seat->has_readings_from ? seat->readings_from : latest->slot);
}

static void take_reading(participant_t *participant, const Lem__Seat *seat, arena_t *arena)
{
    command_t latest;
    if (seat->reading_slot < MAX(0, participant->bidding.slot) ||
        seat->reading_slot >= participant->bidding.scenario->time.slots ||
        !unpack_reading(seat->reading_slot, seat->reading, arena, &latest))
        return;
    if (participant->meter && participant->bidding.slot < 0)
        resume_meter(participant->meter, seat, &latest, arena);
    participant_restore_reading(participant, latest.slot, latest.reading);
}

static void take_plans(participant_t *participant, const Lem__Seat *seat, arena_t *arena)
{
    for (size_t i = 0; i < seat->n_plans; i++) {
        const Lem__SeatPlan *plan = seat->plans[i];
        if (plan->announcement && plan->slot >= participant->bidding.slot)
            participant_restore_plan(participant, plan->slot,
                                     wire_to_outlook(arena, plan->slot, plan->local_outlook),
                                     wire_to_announcement(arena, plan->announcement));
    }
    participant_doubt_announcement(participant);
}

static void observe(participant_t *participant, const Lem__Event *message, arena_t *arena)
{
    event_t event;
    if (wire_to_event(arena, message, &event))
        participant_observe(participant, &event);
}

static void take_orders(participant_t *participant, const Lem__SeatSlot *slot)
{
    for (size_t i = 0; i < slot->n_orders; i++) {
        const Lem__Order *order = slot->orders[i];
        if ((unsigned)order->side <= SIDE_OFFER && (unsigned)order->kind <= KIND_STORAGE)
            participant_restore_order(participant,
                                      &(order_state_t){
                                          .ref = order->ref,
                                          .side = (side_t)order->side,
                                          .kind = (kind_t)order->kind,
                                          .outcome = (order_outcome_t)order->outcome,
                                          .energy = CLAMP(order->energy, 0, ENERGY_MAX),
                                          .filled = CLAMP(order->filled, 0, ENERGY_MAX),
                                          .limit = CLAMP(order->limit, -PRICE_MAX, PRICE_MAX),
                                      });
    }
}

/* In a slot that it had planned itself, it knows its orders better: some may be on their way. */
static void take_slot(participant_t *participant, const Lem__Welcome *welcome,
                      const Lem__SeatSlot *slot, arena_t *arena)
{
    bool is_new = slot->slot > participant->bidding.slot;
    Lem__Event event = LEM__EVENT__INIT;
    event.slot = slot->slot;
    if (is_new) {
        event.body_case = LEM__EVENT__BODY_OPENING;
        event.opening = slot->opening;
        observe(participant, &event, arena);
        take_orders(participant, slot);
    }
    event.body_case = LEM__EVENT__BODY_FILL;
    for (size_t i = 0; i < slot->n_fills; i++) {
        event.fill = slot->fills[i];
        observe(participant, &event, arena);
    }
    if (is_new && slot->slot == welcome->slot)
        participant_restore_tick(participant, (int)MIN(welcome->tick, LIMIT_TICKS));
}

void catch_up(participant_t *participant, const Lem__Welcome *welcome, arena_t *arena)
{
    const Lem__Seat *seat = welcome->seats[0];
    participant->last_command = MAX(participant->last_command, seat->last_command);
    take_reading(participant, seat, arena);
    take_plans(participant, seat, arena);
    for (size_t i = 0; i < seat->n_slots; i++)
        if (seat->slots[i]->opening &&
            seat->slots[i]->slot < participant->bidding.scenario->time.slots)
            take_slot(participant, welcome, seat->slots[i], arena);
}
