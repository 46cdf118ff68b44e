#include "agent/client/catch_up.h"

static void take_reading(participant_t *participant, const Lem__Seat *seat, arena_t *arena)
{
    if (!seat->reading || seat->reading_slot < MAX(0, participant->bidding.slot) ||
        seat->reading_slot >= participant->bidding.scenario->time.slots)
        return;
    Lem__Command message = LEM__COMMAND__INIT;
    wire_set(&message, slot, seat->reading_slot);
    message.body_case = LEM__COMMAND__BODY_READING;
    message.reading = seat->reading;
    command_t command;
    err_t why = {0};
    if (wire_to_command(arena, &message, &command, &why))
        participant_restore_reading(participant, command.slot, command.reading);
    err_clear(&why);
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
    for (size_t i = 0; i < seat->n_slots; i++)
        if (seat->slots[i]->opening &&
            seat->slots[i]->slot < participant->bidding.scenario->time.slots)
            take_slot(participant, welcome, seat->slots[i], arena);
}
