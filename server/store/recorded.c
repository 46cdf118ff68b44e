#include "server/store/recorded.h"

#include <stdio.h>

#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "server/store/segments.h"

bool recorded_is_run(const char *path)
{
    static const char magic[] = "SQLite format 3";
    char start[sizeof magic];
    FILE *file = fopen(path, "rbe");
    if (!file)
        return false;
    bool is_run =
        fread(start, sizeof start, 1, file) == 1 && memcmp(start, magic, sizeof magic) == 0;
    fclose(file);
    return is_run;
}

bool recorded_scenario(db_t *db, const texts_t *sets, scenario_t *scenario, err_t *err)
{
    *scenario = (scenario_t){0};
    sqlite3_stmt *query = db_query(db, "SELECT scenario FROM run", "");
    bool ok =
        db_next(db, query) && scenario_parse(scenario, db_text(query, 0), db->name, sets, err);
    if (!scenario->path && db_ok(db, err))
        err_add(err, "%s holds no run", db->name);
    sqlite3_finalize(query);
    return ok;
}

bool recorded_records(sqlite3_stmt *row, int column, const scenario_t *scenario, record_fn *take,
                      void *context, err_t *err)
{
    const uint8_t *bytes = sqlite3_column_blob(row, column);
    return journal_read(bytes, (size_t)sqlite3_column_bytes(row, column), &scenario->participants.n,
                        take, context, err);
}

bool recorded_journal(db_t *db, int64_t after, const scenario_t *scenario, record_fn *take,
                      void *context, err_t *err)
{
    sqlite3_stmt *query =
        db_query(db, "SELECT id, records FROM journal WHERE id > ? ORDER BY id", "l", after);
    bool ok = true;
    while (ok && db_next(db, query)) {
        if (sqlite3_column_int64(query, 0) != ++after)
            ok = err_add(err, "%s: batch %lld of the journal is missing", db->name,
                         (long long)after);
        else if (!recorded_records(query, 1, scenario, take, context, err))
            ok = err_add(err, "%s: cannot go beyond batch %lld of the journal", db->name,
                         (long long)after);
    }
    sqlite3_finalize(query);
    return ok && db_ok(db, NULL);
}

entry_t recorded_entry(sqlite3_stmt *row)
{
    return (entry_t){
        .slot = sqlite3_column_int(row, 0),
        .account = sqlite3_column_int(row, 1),
        .posting = sqlite3_column_int64(row, 2),
        .status = (entry_status_t)sqlite3_column_int(row, 3),
        .cost = sqlite3_column_int64(row, 4),
        .market_cost = sqlite3_column_int64(row, 5),
        .baseline_cost = sqlite3_column_int64(row, 6),
        .meter = sqlite3_column_int64(row, 7),
        .demand = sqlite3_column_int64(row, 8),
        .generation = sqlite3_column_int64(row, 9),
        .bought = sqlite3_column_int64(row, 10),
        .sold = sqlite3_column_int64(row, 11),
        .import = sqlite3_column_int64(row, 12),
        .export = sqlite3_column_int64(row, 13),
        .islanded = sqlite3_column_int(row, 14),
        .confirmed = sqlite3_column_int64(row, 15),
        .unconfirmed = sqlite3_column_int64(row, 16),
        .unread = sqlite3_column_int(row, 17),
    };
}

typedef struct {
    const scenario_t *scenario;
    event_fn *emit;
    void *context;
} sink_t;

static bool is_below(int64_t number, size_t count)
{
    return number >= 0 && (size_t)number < count;
}

static bool emit_trade(const sink_t *sink, sqlite3_stmt *row)
{
    trade_t trade = {
        .slot = sqlite3_column_int(row, 0),
        .tick = sqlite3_column_int(row, 2),
        .area = (uint32_t)sqlite3_column_int(row, 3),
        .shared_level = sqlite3_column_int(row, 4),
        .buyer = (uint32_t)sqlite3_column_int(row, 6),
        .seller = (uint32_t)sqlite3_column_int(row, 7),
        .bid_ref = (uint32_t)sqlite3_column_int64(row, 8),
        .offer_ref = (uint32_t)sqlite3_column_int64(row, 9),
        .energy = sqlite3_column_int64(row, 10),
        .buyer_price = sqlite3_column_int64(row, 11),
        .seller_price = sqlite3_column_int64(row, 12),
        .bid_limit = sqlite3_column_int64(row, 13),
        .offer_limit = sqlite3_column_int64(row, 14),
        .seller_money = sqlite3_column_int64(row, 15),
        .fee = sqlite3_column_int64(row, 16),
        .metering = sqlite3_column_int64(row, 17),
        .vat = sqlite3_column_int64(row, 18),
        .level = sqlite3_column_int(row, 19),
        .mechanism = db_text(row, 20),
    };
    const scenario_t *scenario = sink->scenario;
    if (!is_below(trade.level, scenario->levels.n) ||
        !is_below(trade.shared_level, scenario->levels.n) ||
        !is_below(trade.slot, (size_t)scenario->time.slots) ||
        !is_below(trade.buyer, scenario->participants.n) ||
        !is_below(trade.seller, scenario->participants.n))
        return false;
    sink->emit(sink->context,
               &(event_t){EVENT_TRADE, NONE, trade.slot, trade.tick, .trade = &trade});
    return true;
}

order_state_t recorded_order(sqlite3_stmt *row)
{
    return (order_state_t){
        .ref = (uint32_t)sqlite3_column_int64(row, 2),
        .side = (side_t)sqlite3_column_int(row, 3),
        .kind = (kind_t)sqlite3_column_int(row, 4),
        .outcome = (order_outcome_t)sqlite3_column_int(row, 5),
        .tick = sqlite3_column_int(row, 6),
        .energy = sqlite3_column_int64(row, 7),
        .filled = sqlite3_column_int64(row, 8),
        .first_limit = sqlite3_column_int64(row, 9),
        .limit = sqlite3_column_int64(row, 10),
    };
}

static bool emit_order(const sink_t *sink, sqlite3_stmt *row)
{
    order_state_t order = recorded_order(row);
    event_t event = {EVENT_ORDER, (uint32_t)sqlite3_column_int(row, 1), sqlite3_column_int(row, 0),
                     .order = &order};
    if (!is_below(event.participant, sink->scenario->participants.n) || order.side > SIDE_OFFER ||
        order.kind > KIND_STORAGE)
        return false;
    sink->emit(sink->context, &event);
    return true;
}

static bool emit_entry(const sink_t *sink, sqlite3_stmt *row)
{
    entry_t entry = recorded_entry(row);
    if (entry.account >= (int64_t)sink->scenario->participants.n ||
        !is_below(entry.slot, (size_t)sink->scenario->time.slots))
        return false;
    sink->emit(sink->context,
               &(event_t){EVENT_ENTRY, entry.account < 0 ? NONE : (uint32_t)entry.account,
                          entry.slot, .entry = &entry});
    return true;
}

static bool emit_results(const sink_t *sink, sqlite3_stmt *row)
{
    results_t results = {
        .trades = sqlite3_column_int64(row, 1),
        .energy = sqlite3_column_int64(row, 2),
        .buyers_paid = sqlite3_column_int64(row, 3),
        .sellers_got = sqlite3_column_int64(row, 4),
    };
    const void *digest = sqlite3_column_blob(row, 5);
    if (sqlite3_column_bytes(row, 5) != DIGEST_BYTES)
        return false;
    memcpy(results.digest, digest, DIGEST_BYTES);
    sink->emit(sink->context,
               &(event_t){EVENT_RESULTS, NONE, sqlite3_column_int(row, 0), .results = &results});
    return true;
}

static bool emit_end(const sink_t *sink, sqlite3_stmt *row)
{
    (void)row;
    sink->emit(sink->context, &(event_t){.type = EVENT_END, .participant = NONE});
    return true;
}

static const struct {
    const char *table, *query;
    bool (*emit)(const sink_t *sink, sqlite3_stmt *row);
} sources[] = {
    {"trades",
     "SELECT t.*, a.level, m.name FROM trades t CROSS JOIN areas a ON a.id = t.area CROSS JOIN "
     "mechanisms m ON m.id = t.mechanism",
     emit_trade},
    {"orders", "SELECT * FROM orders", emit_order},
    {"ledger", "SELECT * FROM ledger", emit_entry},
    {"slots",
     "SELECT slot, trades, energy, buyers_paid, sellers_got, digest FROM slots WHERE digest NOT "
     "NULL ORDER BY slot",
     emit_results},
    {"run", "SELECT 1 FROM run WHERE finished", emit_end},
};

bool recorded_events_where(db_t *db, const scenario_t *scenario, const char *table,
                           const char *condition, const int64_t *values, event_fn *emit,
                           void *context)
{
    const sink_t sink = {scenario, emit, context};
    size_t i = 0;
    for (; !text_equal(sources[i].table, table); i++)
        ASSERT(i + 1 < COUNT(sources));
    char *sql = text_format("SELECT * FROM (%s) WHERE %s", sources[i].query, condition);
    sqlite3_stmt *query = db_query(db, sql, "");
    for (int k = 0; values && k < sqlite3_bind_parameter_count(query); k++)
        db_check(db, sqlite3_bind_int64(query, k + 1, values[k]));
    while (db_next(db, query))
        if (!sources[i].emit(&sink, query))
            err_add(&db->failure, "%s: a row of '%s' does not fit the stored scenario", db->name,
                    table);
    sqlite3_finalize(query);
    free(sql);
    return db_ok(db, NULL);
}

bool recorded_events(db_t *db, const scenario_t *scenario, event_fn *emit, void *context)
{
    segments_read(db, 0, LIMIT_SLOTS, emit, context);
    for (size_t i = 0; i < COUNT(sources); i++)
        recorded_events_where(db, scenario, sources[i].table, "TRUE", NULL, emit, context);
    return db_ok(db, NULL);
}
