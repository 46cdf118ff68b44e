#include "lab/library/events.h"

#include <math.h>

static_assert(LEM_KWH == KWH && LEM_CT_PER_KWH == CT_PER_KWH && LEM_CENT == CENT,
              "amounts are passed as they are");
// NOLINTBEGIN(readability-redundant-casting): GCC warns of comparing two enums
static_assert(LEM_OFFER == (int)SIDE_OFFER && LEM_STORAGE == (int)KIND_STORAGE &&
                  LEM_EXPIRED == (int)ORDER_EXPIRED,
              "and so are the enums");
// NOLINTEND(readability-redundant-casting)

/* A copy in the arena: keep(arena, lem_fill_t, .ref = 1). */
#define keep(arena, type, ...)                                                                     \
    ((type *)memcpy(arena_new(arena, type, 1), &(type){__VA_ARGS__}, sizeof(type)))

static const int64_t *keep_numbers(arena_t *arena, const int64_t *numbers, size_t count)
{
    return numbers ? memcpy(arena_new(arena, int64_t, count), numbers, count * sizeof *numbers)
                   : nullptr;
}

static const lem_lot_t *const *keep_lots(arena_t *arena, const shown_lot_t *lots, size_t count,
                                         const scenario_t *scenario)
{
    const lem_lot_t **kept = arena_new(arena, const lem_lot_t *, count);
    for (size_t i = 0; i < count; i++) {
        const shown_lot_t *lot = &lots[i];
        kept[i] =
            keep(arena, lem_lot_t, (int32_t)map_get(&scenario->participant_names, lot->participant),
                 lot->ref, (int32_t)lot->home, lot->energy, lot->limit, lot->tags,
                 arena_text(arena, lot->prefers), units_in(lot->rating, RATIO_ONE),
                 lot->located ? lot->latitude : NAN, lot->located ? lot->longitude : NAN,
                 keep_numbers(arena, lot->least_bids, lot->least_bid_count), lot->least_bid_count,
                 lot->import_price, lot->export_price);
    }
    return kept;
}

static const lem_book_t *keep_book(arena_t *arena, const shown_book_t *book,
                                   const scenario_t *scenario)
{
    const lem_area_t **areas = arena_new(arena, const lem_area_t *, book->area_count);
    for (size_t i = 0; i < book->area_count; i++) {
        const shown_area_t *area = &book->areas[i];
        areas[i] =
            keep(arena, lem_area_t, area->path, (int32_t)area->parent, area->level, area->fee);
    }
    size_t bids = book->lot_count[SIDE_BID];
    size_t offers = book->lot_count[SIDE_OFFER];
    return keep(arena, lem_book_t, book->import_price, book->export_price, book->metering_fee,
                areas, book->area_count, keep_lots(arena, book->lots[SIDE_BID], bids, scenario),
                bids, keep_lots(arena, book->lots[SIDE_OFFER], offers, scenario), offers);
}

static void keep_body(arena_t *arena, kept_event_t *kept, const event_t *event,
                      const scenario_t *scenario, const areas_t *areas)
{
    lem_event_t *copy = &kept->event;
    if (event->type == EVENT_OPENING) {
        const opening_t *opening = event->opening;
        copy->opening = keep(arena, lem_opening_t, opening->start, opening->import_price,
                             opening->export_price, opening->trading);
    } else if (event->type == EVENT_TRADE) {
        const trade_t *trade = event->trade;
        copy->trade = keep(arena, lem_trade_t, (int32_t)trade->buyer, (int32_t)trade->seller,
                           areas->at[trade->area].path, trade->mechanism, trade->energy,
                           trade->buyer_price, trade->seller_price);
    } else if (event->type == EVENT_FILL) {
        const fill_t *fill = event->fill;
        copy->fill = keep(arena, lem_fill_t, fill->ref, fill->side, fill->kind, fill->energy,
                          fill->filled, fill->price, fill->money);
    } else if (event->type == EVENT_ORDER_END) {
        const order_state_t *order = event->order;
        copy->order_end = keep(arena, lem_order_end_t, order->ref, order->side, order->kind,
                               order->outcome, order->energy, order->filled, order->limit);
    } else if (event->type == EVENT_SIGNAL) {
        const signal_t *signal = event->signal;
        copy->signal = keep(arena, lem_signal_t, signal->ref, signal->open, signal->n,
                            keep_numbers(arena, signal->prices, signal->n),
                            keep_numbers(arena, signal->anchors, signal->n), signal->slope);
        kept->market = signal->market;
        kept->round = signal->round;
    } else if (event->type == EVENT_BOOK) {
        copy->book = keep_book(arena, event->book, scenario);
        kept->book = event->book->id;
    } else if (event->type == EVENT_RESULTS) {
        const results_t *results = event->results;
        copy->results = keep(arena, lem_results_t, results->trades, results->energy,
                             results->buyers_paid, results->sellers_got);
    } else if (event->type == EVENT_ENTRY) {
        const entry_t *entry = event->entry;
        copy->bill = keep(arena, lem_bill_t, entry->slot, entry->cost, entry->baseline_cost,
                          entry->meter, entry->bought, entry->sold, entry->import, entry->export);
    }
}

static kept_event_t *add(event_queue_t *queue, int32_t type, uint32_t participant, int32_t slot,
                         int tick)
{
    uint64_t id = queue->first_id + queue->kept.n;
    vec_push(&queue->kept, keep(&queue->arena, kept_event_t,
                                .event = {type, (int32_t)participant, slot, tick, id}));
    return *vec_last(&queue->kept);
}

/* The type under which a host gets the event, or 0. */
static int32_t type_of(const event_t *event)
{
    static const int32_t types[] = {
        [EVENT_OPENING] = LEM_EVENT_OPENING,     [EVENT_TICK] = LEM_EVENT_TICK,
        [EVENT_TRADE] = LEM_EVENT_TRADE,         [EVENT_FILL] = LEM_EVENT_FILL,
        [EVENT_ORDER_END] = LEM_EVENT_ORDER_END, [EVENT_SIGNAL] = LEM_EVENT_SIGNAL,
        [EVENT_BOOK] = LEM_EVENT_BOOK,           [EVENT_RESULTS] = LEM_EVENT_RESULTS,
        [EVENT_ENTRY] = LEM_EVENT_BILL,
    };
    bool of_other_account = event->type == EVENT_ENTRY && event->participant == NONE;
    return event->type < COUNT(types) && !of_other_account ? types[event->type] : 0;
}

void events_take(event_queue_t *queue, const event_t *event, const scenario_t *scenario,
                 const areas_t *areas)
{
    int32_t type = type_of(event);
    if (queue->types & (uint32_t)type)
        keep_body(&queue->arena, add(queue, type, event->participant, event->slot, event->tick),
                  event, scenario, areas);
}

void events_warn(event_queue_t *queue, const char *text, int32_t slot, int tick)
{
    if (queue->types & LEM_EVENT_WARNING) {
        const char *warning = arena_text(&queue->arena, text);
        add(queue, LEM_EVENT_WARNING, NONE, slot, tick)->event.warning = warning;
    }
}

const lem_event_t *events_next(event_queue_t *queue)
{
    return queue->read < queue->kept.n ? &queue->kept.at[queue->read++]->event : nullptr;
}

const kept_event_t *events_find(const event_queue_t *queue, uint64_t id, int32_t type)
{
    uint64_t index = id - queue->first_id;
    return index < queue->kept.n && queue->kept.at[index]->event.type == type
               ? queue->kept.at[index]
               : nullptr;
}

void events_clear(event_queue_t *queue)
{
    if (queue->kept.n == 0)
        return;
    queue->first_id += queue->kept.n;
    queue->kept.n = queue->read = 0;
    arena_reset(&queue->arena);
}

void events_free(event_queue_t *queue)
{
    vec_free(&queue->kept);
    arena_free(&queue->arena);
}
