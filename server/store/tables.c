/* The rows that follow from the scenario and from the exchange's events. */

#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/document/node.h"
#include "config.h"
#include "server/store/prices.h"
#include "server/store/segments.h"
#include "server/store/store_state.h"

static void write_participant(writer_t *writer, const scenario_t *scenario, const areas_t *areas,
                              size_t index)
{
    const participant_spec_t *spec = &scenario->participants.at[index];
    writer_do(writer, "INSERT INTO participants VALUES (?, ?, ?, ?, ?)", "ititt", (int)index,
              spec->name, (int)areas_find(areas, spec->area), spec->type, spec->tags);
}

static void write_places(writer_t *writer, const scenario_t *scenario)
{
    for (size_t i = 0; i < scenario->levels.n; i++)
        writer_do(writer, "INSERT INTO levels VALUES (?, ?)", "it", (int)i,
                  scenario->levels.at[i].name.text);

    areas_t areas;
    areas_init(&areas, scenario);
    for (size_t i = 0; i < areas.n; i++)
        writer_do(writer, "INSERT INTO areas VALUES (?, ?, ?, nullif(?, -1))", "itii", (int)i,
                  areas.at[i].path, areas.at[i].level,
                  i == ROOT_AREA ? -1 : (int)areas.at[i].parent);
    for (size_t i = 0; i < scenario->participants.n; i++)
        write_participant(writer, scenario, &areas, i);
    areas_free(&areas);
}

void tables_begin(store_t *store)
{
    const scenario_t *scenario = store->scenario;
    char *text = json_finish(node_to_json(scenario->document));
    writer_do(store->writer,
              "INSERT INTO run (id, name, currency, zone, slot_seconds, slots, written_by, "
              "scenario) VALUES (1, ?, ?, ?, ?, ?, ?, ?)",
              "tttlitt", scenario->name, scenario->currency, scenario->time.zone_name,
              scenario->time.slot_ms / 1000, scenario->time.slots, PACKAGE_VERSION, text);
    free(text);
    write_places(store->writer, scenario);
    prices_write(store->writer, scenario, 0);
}

void store_add_participant(store_t *store, const areas_t *areas)
{
    char *text = json_finish(node_to_json(store->scenario->document));
    writer_do(store->writer, "UPDATE run SET scenario = ?", "t", text);
    free(text);
    write_participant(store->writer, store->scenario, areas, store->scenario->participants.n - 1);
}

static int64_t mechanism_id(store_t *store, const char *name)
{
    size_t id = 0;
    while (id < store->mechanisms.n && !text_equal(store->mechanisms.at[id], name))
        id++;
    if (id == store->mechanisms.n) {
        vec_push(&store->mechanisms, name);
        writer_do(store->writer, "INSERT INTO mechanisms VALUES (?, ?)", "it", (int)id, name);
    }
    return (int64_t)id;
}

static void write_trade(store_t *store, const trade_t *t)
{
    int64_t mechanism = mechanism_id(store, t->mechanism);
    writer_put(store->writer, "trades", t->slot, store->trades, t->tick, t->area, t->shared_level,
               mechanism, t->buyer, t->seller, t->bid_ref, t->offer_ref, t->energy, t->buyer_price,
               t->seller_price, t->bid_limit, t->offer_limit, t->seller_money, t->fee, t->metering,
               t->vat);
}

static void write_order(store_t *store, const event_t *event)
{
    const order_state_t *o = event->order;
    writer_put(store->writer, "orders", event->slot, event->participant, o->ref, o->side, o->kind,
               o->outcome, o->tick, o->energy, o->filled, o->first_limit, o->limit);
}

static void write_reading(store_t *store, const event_t *event)
{
    const reading_t *r = event->reading.values;
    writer_put(store->writer, "meters", event->slot, event->participant, event->reading.posting,
               r->net, r->demand, r->generation, r->baseline, r->charge, r->baseline_charge,
               r->ev_charge, r->ev_baseline_charge);
}

static void write_entry(store_t *store, const entry_t *e)
{
    writer_put(store->writer, "ledger", e->slot, e->account, e->posting, e->status, e->cost,
               e->market_cost, e->baseline_cost, e->meter, e->demand, e->generation, e->bought,
               e->sold, e->import, e->export, e->islanded, e->confirmed, e->unconfirmed, e->unread);
}

static void write_opening(store_t *store, int32_t slot, const opening_t *opening)
{
    prices_write(store->writer, store->scenario, slot + 1);
    if (opening->trading)
        writer_do(
            store->writer,
            "INSERT INTO slots (slot, start, stamp, import_price, export_price) VALUES (?, ?, ?, "
            "?, ?)",
            "iltll", slot, opening->start,
            calendar_format(&store->scenario->time.zone, opening->start).text,
            opening->import_price, opening->export_price);
}

static void write_results(store_t *store, int32_t slot, const results_t *results)
{
    writer_do(
        store->writer,
        "UPDATE slots SET trades = ?, energy = ?, buyers_paid = ?, sellers_got = ?, digest = ? "
        "WHERE slot = ?",
        "llllbi", results->trades, results->energy, results->buyers_paid, results->sellers_got,
        results->digest, sizeof results->digest, slot);
}

static void write_grid_change(store_t *store, const grid_change_t *change)
{
    writer_do(
        store->writer,
        "INSERT INTO grid_changes (slot, area, fee, island, scheduled) VALUES (?, ?, ?, ?, ?)",
        "iilii", change->slot, (int)change->area, change->fee, change->island, change->scheduled);
}

static void write_event(store_t *store, const event_t *event)
{
    switch (event->type) {
    case EVENT_OPENING:
        write_opening(store, event->slot, event->opening);
        break;
    case EVENT_RESULTS:
        write_results(store, event->slot, event->results);
        break;
    case EVENT_END:
        writer_do(store->writer, "UPDATE run SET finished = 1", "");
        store_keep(store);
        break;
    case EVENT_GRID:
        write_grid_change(store, event->grid);
        break;
    case EVENT_TRADE:
        write_trade(store, event->trade);
        break;
    case EVENT_SEGMENT:
        segments_write(store->writer, event->slot, event->segment);
        break;
    case EVENT_ORDER:
        write_order(store, event);
        break;
    case EVENT_READING:
        write_reading(store, event);
        break;
    case EVENT_ENTRY:
        write_entry(store, event->entry);
        break;
    default:
        break;
    }
}

void store_event(store_t *store, const event_t *event)
{
    if (!store->resuming)
        write_event(store, event);
    if (event->type == EVENT_OPENING) {
        store->slot = event->slot;
        store->trades = 0;
    } else if (event->type == EVENT_TRADE) {
        store->trades++;
    } else if (event->type == EVENT_ENTRY) {
        store->posting = MAX(store->posting, event->entry->posting);
    }
}
