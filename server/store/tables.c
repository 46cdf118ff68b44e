#include "server/store/tables.h"

#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/document/node.h"
#include "config.h"
#include "server/book/rules_version.h"
#include "server/store/changes.h"
#include "server/store/columns.h"
#include "server/store/prices.h"
#include "server/store/segments.h"

struct tables {
    writer_t *writer;
    const scenario_t *scenario;
    int64_t trades;     /* in the open slot */
    texts_t mechanisms; /* by id */
    arena_t names;
};

tables_t *tables_new(writer_t *writer, const scenario_t *scenario)
{
    tables_t *tables = mem_new(tables_t, 1);
    *tables = (tables_t){writer, scenario};
    db_t *db = writer_read(writer);
    sqlite3_stmt *query = db_query(db, "SELECT name FROM mechanisms ORDER BY id", "");
    while (db_next(db, query))
        vec_push(&tables->mechanisms, arena_text(&tables->names, db_text(query, 0)));
    sqlite3_finalize(query);
    return tables;
}

void tables_free(tables_t *tables)
{
    if (!tables)
        return;
    vec_free(&tables->mechanisms);
    arena_free(&tables->names);
    free(tables);
}

static void write_participant(writer_t *writer, size_t index, const participant_spec_t *spec,
                              uint32_t home)
{
    writer_do(writer,
              "INSERT OR REPLACE INTO participants (id, name, area, type, tags) "
              "VALUES (?, ?, ?, ?, ?)",
              "ititt", (int)index, spec->name, (int)home, spec->type, spec->tags);
}

static void write_area(writer_t *writer, const new_area_t *area)
{
    writer_do(writer, "INSERT INTO areas (id, path, level, parent) VALUES (?, ?, ?, nullif(?, -1))",
              "itii", (int)area->area, area->path, area->level,
              area->area == ROOT_AREA ? -1 : (int)area->parent);
}

/* What applied changes bring is written as the exchange accepts them. */
static void write_places(writer_t *writer, const scenario_t *scenario)
{
    for (size_t i = 0; i < scenario->levels.n; i++)
        writer_do(writer, "INSERT INTO levels (id, name) VALUES (?, ?)", "it", (int)i,
                  scenario->levels.at[i].name.text);

    areas_t areas;
    areas_init_before(&areas, scenario, scenario->scheduled_changes);
    for (uint32_t i = 0; i < areas.n; i++)
        write_area(writer,
                   &(new_area_t){i, areas.at[i].parent, areas.at[i].level, areas.at[i].path});
    for (size_t i = 0; i < scenario_listed_before(scenario, scenario->scheduled_changes); i++) {
        const participant_spec_t *spec = &scenario->participants.at[i];
        write_participant(writer, i, spec, areas_find(&areas, spec->area));
    }
    areas_free(&areas);
}

void tables_begin(tables_t *tables)
{
    const scenario_t *scenario = tables->scenario;
    char *text = json_finish(node_to_json(scenario->document));
    writer_do(tables->writer,
              "INSERT INTO run (id, name, currency, zone, slot_seconds, slots, written_by, "
              "scenario) VALUES (1, ?, ?, ?, ?, ?, ?, ?)",
              "tttlitt", scenario->name, scenario->currency, scenario->time.zone_name,
              scenario->time.slot_ms / 1000, scenario->time.slots, PACKAGE_VERSION, text);
    free(text);
    writer_do(tables->writer, "INSERT INTO rules_version (id, version) VALUES (1, ?)", "i",
              rules_version(scenario));
    write_places(tables->writer, scenario);
    prices_write(tables->writer, scenario, 0);
}

static int64_t mechanism_id(tables_t *tables, const char *name)
{
    size_t id = 0;
    while (id < tables->mechanisms.n && !text_equal(tables->mechanisms.at[id], name))
        id++;
    if (id == tables->mechanisms.n) {
        vec_push(&tables->mechanisms, name);
        writer_do(tables->writer, "INSERT INTO mechanisms (id, name) VALUES (?, ?)", "it", (int)id,
                  name);
    }
    return (int64_t)id;
}

static void write_trade(tables_t *tables, const trade_t *row)
{
    int64_t mechanism = mechanism_id(tables, row->mechanism);
    // clang-format off
    writer_put(tables->writer,
        "trades (slot, number" TRADE_PLACE(COLUMN_NAME) ", mechanism" TRADE_TERMS(COLUMN_NAME) ")",
        row->slot, tables->trades TRADE_PLACE(COLUMN_VALUE), mechanism TRADE_TERMS(COLUMN_VALUE));
    // clang-format on
}

static void write_order(tables_t *tables, const event_t *event)
{
    const order_state_t *row = event->order;
    writer_put(tables->writer, "orders (slot, participant" ORDER_COLUMNS(COLUMN_NAME) ")",
               event->slot, event->participant ORDER_COLUMNS(COLUMN_VALUE));
}

static void write_reading(tables_t *tables, const event_t *event)
{
    const reading_t *row = event->reading.values;
    writer_put(tables->writer,
               "meters (slot, participant, posting" READING_COLUMNS(COLUMN_NAME) ")", event->slot,
               event->participant, event->reading.posting READING_COLUMNS(COLUMN_VALUE));
}

static void write_heating(tables_t *tables, const event_t *event)
{
    const heating_t *row = event->heating;
    writer_do(tables->writer,
              "INSERT OR IGNORE INTO heating (slot, participant" HEATING_COLUMNS(
                  COLUMN_NAME) ") "
                               "VALUES (?, ?, ?, ?, ?, ?, nullif(?, -1), nullif(?, -1))",
              "iillllll", event->slot, (int)event->participant, row->delivered, row->drawn,
              row->pumped, row->heater, MAX(-1, row->charge), MAX(-1, row->baseline_charge));
}

static void write_entry(tables_t *tables, const entry_t *row)
{
    writer_put(tables->writer, "ledger (slot" ENTRY_COLUMNS(COLUMN_NAME) ")",
               row->slot ENTRY_COLUMNS(COLUMN_VALUE));
}

static void write_shared(tables_t *tables, const level_shared_t *row)
{
    writer_put(tables->writer, "shared_by_level (slot, level, posting, energy)", row->slot,
               row->level, row->posting, row->energy);
}

static void write_tariff(tables_t *tables, const event_t *event)
{
    writer_do(tables->writer,
              "INSERT OR REPLACE INTO tariff_prices (slot, tariff, import_price, export_price) "
              "VALUES (?, ?, ?, ?)",
              "itll", event->slot, event->tariff.name, event->tariff.import_price,
              event->tariff.export_price);
}

static void write_opening(tables_t *tables, int32_t slot, const opening_t *opening, int64_t posting)
{
    if (opening->trading)
        writer_do(
            tables->writer,
            "INSERT INTO slots (slot, start, stamp, import_price, export_price, last_posting) "
            "VALUES (?, ?, ?, ?, ?, ?)",
            "iltlll", slot, opening->start,
            calendar_format(&tables->scenario->time.zone, opening->start).text,
            opening->import_price, opening->export_price, posting);
}

static void write_results(tables_t *tables, int32_t slot, const results_t *results)
{
    writer_do(
        tables->writer,
        "UPDATE slots SET trades = ?, energy = ?, buyers_paid = ?, sellers_got = ?, digest = ? "
        "WHERE slot = ?",
        "llllbi", results->trades, results->energy, results->buyers_paid, results->sellers_got,
        results->digest, sizeof results->digest, slot);
}

static void write_grid_change(tables_t *tables, const grid_change_t *change)
{
    writer_do(
        tables->writer,
        "INSERT INTO grid_changes (slot, area, fee, island, scheduled) VALUES (?, ?, ?, ?, ?)",
        "iilii", change->slot, (int)change->area, change->fee, change->island, change->scheduled);
}

static void write_ending(tables_t *tables, const event_t *event)
{
    ending_t ending = event->ending.now;
    writer_do(tables->writer,
              "INSERT INTO endings (slot, slots_before, slots, tentative) VALUES (?, ?, ?, ?)",
              "iiii", event->slot, event->ending.slots_before, ending.slots, ending.tentative);
    writer_do(tables->writer, "UPDATE run SET slots = ?, finished = finished AND ?", "ii",
              ending.slots, ending.slots <= event->ending.slots_before);
}

/* The first row of a slot has the estimates. */
static void write_prices(tables_t *tables, const slot_prices_t *prices)
{
    writer_do(tables->writer,
              "INSERT INTO estimated_prices (slot, import_price, export_price, outstanding) "
              "VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET outstanding = ?4",
              "illi", prices->slot, prices->import_price, prices->export_price, prices->estimated);
    writer_do(tables->writer, "UPDATE slots SET import_price = ?, export_price = ? WHERE slot = ?",
              "lli", prices->import_price, prices->export_price, prices->slot);
}

static void write_official(tables_t *tables, const event_t *event)
{
    const reading_t *reading = event->reading.values;
    writer_put(tables->writer,
               "official_readings (slot, participant, posting, net, demand, generation, imported)",
               event->slot, event->participant, event->reading.posting, reading->net,
               reading->demand, reading->generation, reading->imported);
}

static void write_event(tables_t *tables, const event_t *event, int64_t posting)
{
    switch (event->type) {
    case EVENT_OPENING:
        prices_write(tables->writer, tables->scenario, event->slot + 1);
        write_opening(tables, event->slot, event->opening, posting);
        break;
    case EVENT_MISSED:
        write_opening(tables, event->slot, event->opening, posting);
        break;
    case EVENT_CHANGE:
        stored_changes_write(tables->writer, tables->scenario, event->change);
        break;
    case EVENT_AREA:
        write_area(tables->writer, event->area);
        break;
    case EVENT_ROW:
        write_participant(tables->writer, event->participant, event->row.spec, event->row.home);
        break;
    case EVENT_ENDING:
        write_ending(tables, event);
        break;
    case EVENT_PRICES:
        write_prices(tables, event->prices);
        break;
    case EVENT_OFFICIAL:
        write_official(tables, event);
        break;
    case EVENT_RESULTS:
        write_results(tables, event->slot, event->results);
        break;
    case EVENT_END:
        writer_do(tables->writer, "UPDATE run SET finished = 1", "");
        break;
    case EVENT_GRID:
        write_grid_change(tables, event->grid);
        break;
    case EVENT_TRADE:
        write_trade(tables, event->trade);
        break;
    case EVENT_SEGMENT:
        segments_write(tables->writer, event->slot, event->segment);
        break;
    case EVENT_ORDER:
        write_order(tables, event);
        break;
    case EVENT_READING:
        write_reading(tables, event);
        break;
    case EVENT_HEATING:
        write_heating(tables, event);
        break;
    case EVENT_SHARED:
        write_shared(tables, event->shared);
        break;
    case EVENT_TARIFF:
        write_tariff(tables, event);
        break;
    case EVENT_ENTRY:
        write_entry(tables, event->entry);
        break;
    default:
        break;
    }
}

void tables_take(tables_t *tables, const event_t *event, int64_t posting, bool is_stored)
{
    if (!is_stored)
        write_event(tables, event, posting);
    if (event->type == EVENT_OPENING)
        tables->trades = 0;
    else if (event->type == EVENT_TRADE)
        tables->trades++;
}
