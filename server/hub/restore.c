#include "server/hub/restore.h"

#include "server/store/history.h"
#include "server/store/plans.h"
#include "server/store/recorded.h"

typedef struct {
    arena_t *arena;
    Lem__Seat *seat;
    VEC(order_state_t) open_slot; /* its orders there */
} restorer_t;

/* Adds to a message's list in an arena, which doubles whenever its length is a power of two. */
#define append(arena, message, list, item)                                                         \
    ((message)->list = make_room(arena, (message)->list, (message)->n_##list),                     \
     (message)->list[(message)->n_##list++] = (item))

static void *make_room(arena_t *arena, void *list, size_t count)
{
    if (count & (count - 1))
        return list;
    void **longer = arena_new(arena, void *, MAX(1, 2 * count));
    return count ? memcpy(longer, list, count * sizeof *longer) : longer;
}

static Lem__Reading *reading_message(arena_t *arena, const reading_t *values)
{
    /* The converted message may point into the command, so it is copied by way of its bytes. */
    command_t command = {COMMAND_READING, .reading = values};
    const Lem__Reading *reading = wire_from_command(arena, &command)->reading;
    uint8_t *bytes = arena_take(arena, lem__reading__get_packed_size(reading));
    return wire_unpack(arena, &lem__reading__descriptor, bytes, lem__reading__pack(reading, bytes));
}

static void take_reading(void *context, const command_t *command)
{
    restorer_t *restorer = context;
    restorer->seat->reading = reading_message(restorer->arena, command->reading);
    wire_set(restorer->seat, reading_slot, command->slot);
}

static void take_settled_reading(void *context, const event_t *event)
{
    restorer_t *restorer = context;
    Lem__SlotReading *settled = wire_new(restorer->arena, Lem__SlotReading, lem__slot_reading);
    wire_set(settled, slot, event->slot);
    settled->reading = reading_message(restorer->arena, event->reading.values);
    append(restorer->arena, restorer->seat, readings, settled);
}

static void take_event(void *context, const event_t *event)
{
    restorer_t *restorer = context;
    arena_t *arena = restorer->arena;
    Lem__Seat *seat = restorer->seat;
    event_t told = *event;
    if (told.type == EVENT_ORDER)
        told.type = EVENT_ORDER_END;
    const Lem__Event *message = wire_from_event(arena, &told);
    if (event->type == EVENT_ENTRY) {
        append(arena, seat, entries, message->entry);
        return;
    }
    if (event->type == EVENT_OPENING)
        append(arena, seat, slots, wire_new(arena, Lem__SeatSlot, lem__seat_slot));
    Lem__SeatSlot *slot = seat->slots[seat->n_slots - 1];
    wire_set(slot, slot, event->slot);
    if (event->type == EVENT_OPENING)
        slot->opening = message->opening;
    else if (event->type == EVENT_ORDER)
        append(arena, slot, orders, message->order_end);
    else
        append(arena, slot, fills, message->fill);
}

static void take_order(void *context, const event_t *event)
{
    vec_push(&((restorer_t *)context)->open_slot, *event->order);
}

static int compare_refs(const void *a, const void *b)
{
    return COMPARE(((const order_state_t *)a)->ref, ((const order_state_t *)b)->ref);
}

static void add_open_slot(const exchange_t *exchange, db_t *db, fills_t *fills,
                          uint32_t participant, restorer_t *restorer)
{
    exchange_show_orders(exchange, participant, take_order, restorer);
    if (restorer->open_slot.n == 0)
        return;
    vec_sort(&restorer->open_slot, compare_refs);
    int32_t slot = exchange_now(exchange).slot;
    opening_t opening = exchange_opening_for(exchange, participant);
    take_event(restorer, &(event_t){EVENT_OPENING, NONE, slot, .opening = &opening});
    vec_each (order, &restorer->open_slot)
        take_event(restorer, &(event_t){EVENT_ORDER, participant, slot, .order = order});
    fills_emit(fills, db, participant, slot, restorer->open_slot.at, restorer->open_slot.n,
               take_event, restorer);
    vec_free(&restorer->open_slot);
}

void restore_seat(const scenario_t *scenario, const exchange_t *exchange, store_t *store,
                  fills_t *fills, uint32_t participant, const Lem__Hello *hello, arena_t *arena,
                  Lem__Seat *seat)
{
    int32_t last = exchange_now(exchange).slot;
    if (last < READING_DELAY && exchange_last_command(exchange, participant) == 0)
        return;
    restorer_t restorer = {arena, seat};
    db_t *db = store_read(store);
    history_reading(db, scenario, participant, take_reading, &restorer);
    int32_t first = hello->has_slot && hello->slot <= last ? MAX(0, hello->slot)
                    : seat->reading                        ? seat->reading_slot + 1
                                                           : 0;
    history_events(db, fills, scenario, participant, first, last, take_event, &restorer);
    if (exchange_has_outlook(exchange))
        plans_restore(db, participant, first - 1, arena, seat);
    add_open_slot(exchange, db, fills, participant, &restorer);
}

void restore_readings(const scenario_t *scenario, store_t *store, uint32_t participant,
                      int32_t slots, arena_t *arena, Lem__Seat *seat)
{
    if (!seat->reading)
        return;
    wire_set(seat, readings_from, MAX(0, seat->reading_slot - slots));
    history_readings(store_read(store), scenario, participant, seat->readings_from,
                     take_settled_reading, &(restorer_t){arena, seat});
}

void restore_bill(store_t *store, uint32_t participant, arena_t *arena, Lem__Seat *seat)
{
    entry_t bill = recorded_bill(store_read(store), participant);
    seat->bill =
        wire_from_event(arena, &(event_t){EVENT_ENTRY, participant, .entry = &bill})->entry;
}
