#include "agent/mqtt/publisher.h"

#include "common/base/json.h"
#include "common/base/text.h"

/* How far an order has been told to be filled. */
typedef struct {
    uint32_t ref;
    energy_t filled;
} told_t;

typedef struct {
    total_t cost, market_cost, baseline_cost, meter, bought, sold, grid_import, grid_export;
} running_bill_t;

struct publisher {
    broker_t *broker;
    const scenario_t *scenario;
    char *prefix;
    int32_t slot; /* that is traded */
    VEC(told_t) told;
    total_t energies[2], money[2]; /* of its fills, by side */
    int32_t priced_slot;
    json_t *prices, *earlier_prices; /* of that slot and the one before it; each may be nullptr */
    bool has_plan, has_bill;
    planned_t plan; /* that is still to be published */
    running_bill_t bill;
};

publisher_t *publisher_new(broker_t *broker, const scenario_t *scenario, const char *prefix)
{
    publisher_t *publisher = mem_new(publisher_t, 1);
    *publisher = (publisher_t){broker, scenario, mem_text(prefix), .slot = -1, .priced_slot = -1};
    return publisher;
}

void publisher_free(publisher_t *publisher)
{
    if (!publisher)
        return;
    json_decref(publisher->prices);
    json_decref(publisher->earlier_prices);
    vec_free(&publisher->told);
    free(publisher->prefix);
    free(publisher);
}

static void begin_slot(publisher_t *publisher, int32_t slot)
{
    if (slot <= publisher->slot)
        return;
    publisher->slot = slot;
    publisher->told.n = 0;
    memset(publisher->energies, 0, sizeof publisher->energies);
    memset(publisher->money, 0, sizeof publisher->money);
}

static void publish(const publisher_t *publisher, const char *name, json_t *payload,
                    bool is_retained)
{
    char *topic = text_format("%s/%s", publisher->prefix, name);
    broker_publish(publisher->broker, topic, payload, is_retained);
    free(topic);
}

static json_t *start_of(const publisher_t *publisher, int64_t slot)
{
    const timing_t *time = &publisher->scenario->time;
    int64_t instant = timing_slot_start(time, CLAMP(slot, -LIMIT_SLOTS, LIMIT_SLOTS));
    return json_text(calendar_format(&time->zone, instant).text);
}

static json_t *about_slots(const publisher_t *publisher, int64_t from, int64_t until)
{
    json_t *object = mem_check(json_object());
    json_put(object, "start", start_of(publisher, from));
    json_put(object, "end", start_of(publisher, until));
    return object;
}

static json_t *about_slot(const publisher_t *publisher, int64_t slot)
{
    return about_slots(publisher, slot, slot + 1);
}

void publisher_plan(publisher_t *publisher, const planned_t *plan)
{
    publisher->plan = *plan;
    publisher->has_plan = true;
}

/* An agent that catches up plans slots that have passed, which no device must follow. */
static void publish_plan(publisher_t *publisher)
{
    const planned_t *plan = &publisher->plan;
    bool is_due = publisher->has_plan && plan->slot >= publisher->slot - 1;
    publisher->has_plan = false;
    if (!is_due)
        return;
    double hours = units_in(publisher->scenario->time.slot_ms, INT64_C(1000) * HOUR);
    json_t *object = about_slot(publisher, plan->slot);
    json_put(object, "battery_kwh", json_amount(plan->flows[DEVICE_BATTERY], KWH));
    json_put(object, "ev_kwh", json_amount(plan->flows[DEVICE_EV], KWH));
    json_put_ratio(object, "battery_kw", units_in(plan->flows[DEVICE_BATTERY], KWH), hours);
    json_put_ratio(object, "ev_kw", units_in(plan->flows[DEVICE_EV], KWH), hours);
    if (publisher->scenario->weather) {
        energy_t heating = plan->flows[DEVICE_HEAT_PUMP];
        json_put(object, "heat_pump_kwh", json_amount(heating, KWH));
        json_put_ratio(object, "heat_pump_kw", units_in(heating, KWH), hours);
    }
    publish(publisher, "schedule", object, true);
}

/* ---- Prices ---- */

static json_t *with_prices(json_t *object, price_t import_price, price_t export_price)
{
    json_put(object, "import_ct_per_kwh", json_amount(import_price, CT_PER_KWH));
    json_put(object, "export_ct_per_kwh", json_amount(export_price, CT_PER_KWH));
    return object;
}

static void note_prices(publisher_t *publisher, int32_t slot, const Lem__Opening *opening)
{
    if (slot != publisher->priced_slot) {
        json_decref(publisher->earlier_prices);
        publisher->earlier_prices =
            slot - 1 == publisher->priced_slot ? json_incref(publisher->prices) : nullptr;
    }
    json_decref(publisher->prices);
    publisher->priced_slot = slot;
    publisher->prices = opening->trading ? with_prices(about_slot(publisher, slot),
                                                       opening->import_price, opening->export_price)
                                         : nullptr;
}

static void take_opening(publisher_t *publisher, int32_t slot, const Lem__Opening *opening)
{
    begin_slot(publisher, slot);
    note_prices(publisher, slot, opening);
    if (!publisher->prices && !publisher->earlier_prices)
        return;
    json_t *object = mem_check(json_object());
    json_put(object, "now",
             publisher->earlier_prices ? json_incref(publisher->earlier_prices) : json_null());
    json_put(object, "next", publisher->prices ? json_incref(publisher->prices) : json_null());
    publish(publisher, "prices", object, true);
}

static void take_outlook(const publisher_t *publisher, const Lem__Outlook *outlook)
{
    json_t *steps = mem_check(json_array());
    size_t count = MIN(outlook->n_slots, MIN(outlook->n_import_prices, outlook->n_export_prices));
    for (size_t i = 0; i < count; i++) {
        int32_t until = i + 1 < count ? outlook->slots[i + 1] : outlook->until_slot;
        if (until >= publisher->slot)
            json_push(steps, with_prices(about_slots(publisher, outlook->slots[i], until),
                                         outlook->import_prices[i], outlook->export_prices[i]));
    }
    json_t *object = mem_check(json_object());
    json_put(object, "known_until",
             start_of(publisher, outlook->has_known_until_slot ? outlook->known_until_slot
                                                               : outlook->until_slot));
    json_put(object, "prices", steps);
    publish(publisher, "outlook", object, true);
}

/* ---- Trades ---- */

/* False if it was counted before: a Welcome may repeat it. */
static bool count_fill(publisher_t *publisher, int32_t slot, const Lem__Fill *fill)
{
    begin_slot(publisher, slot);
    size_t position = vec_lower_bound(&publisher->told, ref, fill->ref);
    if (position == publisher->told.n || publisher->told.at[position].ref != fill->ref)
        vec_insert(&publisher->told, position, (told_t){fill->ref});
    told_t *told = &publisher->told.at[position];
    if (slot < publisher->slot || fill->filled <= told->filled)
        return false;
    told->filled = fill->filled;
    side_t side = fill->side == LEM__SIDE__BID ? SIDE_BID : SIDE_OFFER;
    publisher->energies[side] += fill->energy;
    publisher->money[side] += fill->money;
    return true;
}

static void publish_fill(const publisher_t *publisher, const Lem__Fill *fill)
{
    json_t *object = about_slot(publisher, publisher->slot);
    json_put(object, "side", json_text(fill->side == LEM__SIDE__BID ? "buy" : "sell"));
    json_put(object, "kind",
             json_text(fill->kind == LEM__KIND__STORAGE      ? "storage"
                       : fill->kind == LEM__KIND__GENERATION ? "generation"
                                                             : "load"));
    json_put(object, "energy_kwh", json_amount(fill->energy, KWH));
    json_put(object, "price_ct_per_kwh", json_amount(fill->price, CT_PER_KWH));
    json_put(object, "money", json_amount(fill->money, CURRENCY_UNIT));
    publish(publisher, "trade", object, false);
}

static void take_results(publisher_t *publisher, int32_t slot, const Lem__Results *results)
{
    begin_slot(publisher, slot);
    json_t *object = about_slot(publisher, slot);
    json_put(object, "bought_kwh", json_amount(publisher->energies[SIDE_BID], KWH));
    json_put(object, "sold_kwh", json_amount(publisher->energies[SIDE_OFFER], KWH));
    json_put(object, "paid", json_amount(publisher->money[SIDE_BID], CURRENCY_UNIT));
    json_put(object, "received", json_amount(publisher->money[SIDE_OFFER], CURRENCY_UNIT));
    json_put(object, "market_kwh", json_amount(results->energy, KWH));
    json_put(object, "market_ct_per_kwh",
             results->energy > 0
                 ? json_real(units_in(results->buyers_paid, CENT) / units_in(results->energy, KWH))
                 : json_null());
    publish(publisher, "traded", object, true);
}

/* ---- The bill ---- */

static void add_to_bill(publisher_t *publisher, const Lem__Entry *entry)
{
    running_bill_t *bill = &publisher->bill;
    bill->cost += entry->cost;
    bill->market_cost += entry->market_cost;
    bill->baseline_cost += entry->baseline_cost;
    bill->meter += entry->meter;
    bill->bought += entry->bought;
    bill->sold += entry->sold;
    bill->grid_import += entry->grid_import;
    bill->grid_export += entry->grid_export;

    json_t *object = mem_check(json_object());
    json_put(object, "currency", json_text(publisher->scenario->currency));
    json_put(object, "cost", json_amount(bill->cost, CURRENCY_UNIT));
    json_put(object, "market_cost", json_amount(bill->market_cost, CURRENCY_UNIT));
    json_put(object, "baseline_cost", json_amount(bill->baseline_cost, CURRENCY_UNIT));
    json_put(object, "saving", json_amount(bill->baseline_cost - bill->cost, CURRENCY_UNIT));
    json_put(object, "meter_kwh", json_amount(bill->meter, KWH));
    json_put(object, "bought_kwh", json_amount(bill->bought, KWH));
    json_put(object, "sold_kwh", json_amount(bill->sold, KWH));
    json_put(object, "grid_import_kwh", json_amount(bill->grid_import, KWH));
    json_put(object, "grid_export_kwh", json_amount(bill->grid_export, KWH));
    publish(publisher, "bill", object, true);
}

/* ---- Messages ---- */

/* The fills of a first Welcome may have been published before a restart, so they only count. */
static void take_welcome(publisher_t *publisher, const Lem__Welcome *welcome)
{
    const Lem__Seat *seat = welcome->seats[0];
    bool is_first = publisher->slot < 0;
    for (size_t i = 0; i < seat->n_slots; i++) {
        const Lem__SeatSlot *slot = seat->slots[i];
        if (slot->opening && slot->slot > publisher->priced_slot)
            note_prices(publisher, slot->slot, slot->opening);
        for (size_t k = 0; k < slot->n_fills; k++)
            if (count_fill(publisher, slot->slot, slot->fills[k]) && !is_first)
                publish_fill(publisher, slot->fills[k]);
    }
    begin_slot(publisher, welcome->slot);
    publisher->has_bill = seat->bill != nullptr;
    publisher->bill = (running_bill_t){};
    if (seat->bill)
        add_to_bill(publisher, seat->bill);
    if (welcome->outlook)
        take_outlook(publisher, welcome->outlook);
}

static void take_event(publisher_t *publisher, const Lem__Event *event)
{
    if (event->body_case == LEM__EVENT__BODY_OPENING) {
        take_opening(publisher, event->slot, event->opening);
    } else if (event->body_case == LEM__EVENT__BODY_FILL) {
        if (count_fill(publisher, event->slot, event->fill))
            publish_fill(publisher, event->fill);
    } else if (event->body_case == LEM__EVENT__BODY_RESULTS) {
        take_results(publisher, event->slot, event->results);
    } else if (event->body_case == LEM__EVENT__BODY_ENTRY && publisher->has_bill) {
        add_to_bill(publisher, event->entry);
    } else if (event->body_case == LEM__EVENT__BODY_OUTLOOK) {
        take_outlook(publisher, event->outlook);
    }
}

void publisher_see(publisher_t *publisher, const Lem__DaemonMessage *message)
{
    if (message->body_case == LEM__DAEMON_MESSAGE__BODY_WELCOME && message->welcome->n_seats)
        take_welcome(publisher, message->welcome);
    if (message->body_case == LEM__DAEMON_MESSAGE__BODY_EVENT)
        take_event(publisher, message->event);
    publish_plan(publisher);
}
