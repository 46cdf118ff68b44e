/* Events to and from the protocol. */

#include "common/wire/wire.h"

static Lem__Opening *from_opening(arena_t *arena, const opening_t *opening)
{
    Lem__Opening *message = wire_new(arena, Lem__Opening, lem__opening);
    wire_set(message, start, opening->start);
    wire_set(message, import_price, opening->import_price);
    wire_set(message, export_price, opening->export_price);
    wire_set(message, trading, opening->trading);
    message->has_only_shares = message->only_shares = opening->only_shares;
    if (opening->outlook)
        message->local_outlook = wire_from_outlook(arena, opening->outlook);
    return message;
}

static Lem__Results *from_results(arena_t *arena, const results_t *results)
{
    Lem__Results *message = wire_new(arena, Lem__Results, lem__results);
    uint8_t *digest = arena_copy(arena, results->digest, DIGEST_BYTES);
    wire_set(message, trades, (uint64_t)results->trades);
    wire_set(message, energy, results->energy);
    wire_set(message, buyers_paid, results->buyers_paid);
    wire_set(message, sellers_got, results->sellers_got);
    wire_set(message, digest, ((ProtobufCBinaryData){DIGEST_BYTES, digest}));
    return message;
}

static Lem__Fill *from_fill(arena_t *arena, const fill_t *fill)
{
    Lem__Fill *message = wire_new(arena, Lem__Fill, lem__fill);
    wire_set(message, ref, fill->ref);
    wire_set(message, side, (Lem__Side)fill->side);
    wire_set(message, kind, (Lem__Kind)fill->kind);
    wire_set(message, energy, fill->energy);
    wire_set(message, filled, fill->filled);
    wire_set(message, price, fill->price);
    wire_set(message, money, fill->money);
    return message;
}

static Lem__Order *from_order(arena_t *arena, const order_state_t *order)
{
    Lem__Order *message = wire_new(arena, Lem__Order, lem__order);
    wire_set(message, ref, order->ref);
    wire_set(message, side, (Lem__Side)order->side);
    wire_set(message, kind, (Lem__Kind)order->kind);
    wire_set(message, outcome, (Lem__Outcome)order->outcome);
    wire_set(message, energy, order->energy);
    wire_set(message, filled, order->filled);
    wire_set(message, limit, order->limit);
    message->has_curve = message->curve = order->curve;
    return message;
}

static Lem__Entry *from_entry(arena_t *arena, const entry_t *entry)
{
    Lem__Entry *message = wire_new(arena, Lem__Entry, lem__entry);
    wire_set(message, slot, entry->slot);
    wire_set(message, status, (Lem__EntryStatus)entry->status);
    wire_set(message, cost, entry->cost);
    wire_set(message, market_cost, entry->market_cost);
    wire_set(message, baseline_cost, entry->baseline_cost);
    wire_set(message, meter, entry->meter);
    wire_set(message, bought, entry->bought);
    wire_set(message, sold, entry->sold);
    wire_set(message, grid_import, entry->import);
    wire_set(message, grid_export, entry->export);
    wire_set(message, islanded, entry->islanded);
    wire_set(message, posting, (uint64_t)entry->posting);
    return message;
}

Lem__Membership *wire_from_membership(arena_t *arena, membership_t membership)
{
    Lem__Membership *message = wire_new(arena, Lem__Membership, lem__membership);
    if (membership.from != MEMBERSHIP_OPEN)
        wire_set(message, from_slot, membership.from);
    if (membership.until != MEMBERSHIP_OPEN)
        wire_set(message, until_slot, membership.until);
    return message;
}

membership_t wire_to_membership(const Lem__Membership *message)
{
    if (!message)
        return (membership_t){0, MEMBERSHIP_OPEN};
    return (membership_t){message->has_from_slot ? message->from_slot : MEMBERSHIP_OPEN,
                          message->has_until_slot ? message->until_slot : MEMBERSHIP_OPEN};
}

Lem__Event *wire_from_event(arena_t *arena, const event_t *event)
{
    Lem__Event *message = wire_new(arena, Lem__Event, lem__event);
    wire_set(message, slot, event->slot);
    wire_set(message, tick, (uint32_t)event->tick);
    switch (event->type) {
    case EVENT_OPENING:
        message->body_case = LEM__EVENT__BODY_OPENING;
        message->opening = from_opening(arena, event->opening);
        break;
    case EVENT_TICK:
        message->body_case = LEM__EVENT__BODY_TICK_BEGINS;
        message->tick_begins = wire_new(arena, Lem__Tick, lem__tick);
        break;
    case EVENT_BOOK:
        message->body_case = LEM__EVENT__BODY_BOOK;
        message->book = wire_from_book(arena, event->book);
        break;
    case EVENT_RESULTS:
        message->body_case = LEM__EVENT__BODY_RESULTS;
        message->results = from_results(arena, event->results);
        break;
    case EVENT_END:
        message->body_case = LEM__EVENT__BODY_END;
        message->end = wire_new(arena, Lem__End, lem__end);
        break;
    case EVENT_FILL:
        message->body_case = LEM__EVENT__BODY_FILL;
        message->fill = from_fill(arena, event->fill);
        break;
    case EVENT_ORDER_END:
        message->body_case = LEM__EVENT__BODY_ORDER_END;
        message->order_end = from_order(arena, event->order);
        break;
    case EVENT_SIGNAL:
        message->body_case = LEM__EVENT__BODY_SIGNAL;
        message->signal = wire_from_signal(arena, event->signal);
        break;
    case EVENT_MEMBERSHIP:
        message->body_case = LEM__EVENT__BODY_MEMBERSHIP;
        message->membership = wire_from_membership(arena, *event->membership);
        break;
    case EVENT_ENTRY:
        message->body_case = LEM__EVENT__BODY_ENTRY;
        message->entry = from_entry(arena, event->entry);
        break;
    default:
        return nullptr;
    }
    return message;
}

static opening_t *to_opening(arena_t *arena, int32_t slot, const Lem__Opening *message)
{
    opening_t *opening = arena_new(arena, opening_t, 1);
    *opening = (opening_t){message->start, CLAMP(message->import_price, -PRICE_MAX, PRICE_MAX),
                           CLAMP(message->export_price, -PRICE_MAX, PRICE_MAX), message->trading,
                           message->only_shares};
    if (message->local_outlook)
        opening->outlook = wire_to_outlook(arena, slot, message->local_outlook);
    return opening;
}

static fill_t *to_fill(arena_t *arena, const Lem__Fill *message)
{
    fill_t *fill = arena_new(arena, fill_t, 1);
    *fill = (fill_t){message->ref,    (side_t)message->side, (kind_t)message->kind, message->energy,
                     message->filled, message->price,        message->money};
    return fill;
}

bool wire_to_event(arena_t *arena, const Lem__Event *message, event_t *event)
{
    *event = (event_t){
        .participant = NONE, .slot = message->slot, .tick = (int)MIN(message->tick, LIMIT_TICKS)};
    switch (message->body_case) {
    case LEM__EVENT__BODY_OPENING:
        event->type = EVENT_OPENING;
        event->opening = to_opening(arena, message->slot, message->opening);
        return true;
    case LEM__EVENT__BODY_TICK_BEGINS:
        event->type = EVENT_TICK;
        return true;
    case LEM__EVENT__BODY_END:
        event->type = EVENT_END;
        return true;
    case LEM__EVENT__BODY_SIGNAL:
        event->type = EVENT_SIGNAL;
        event->signal = wire_to_signal(arena, message->signal);
        return event->signal != nullptr;
    case LEM__EVENT__BODY_FILL:
        event->type = EVENT_FILL;
        event->fill = to_fill(arena, message->fill);
        return true;
    default:
        return false;
    }
}
