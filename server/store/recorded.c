#include "server/store/recorded.h"

#include <stdio.h>

#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "server/book/rules_version.h"
#include "server/mechanism/mechanisms.h"
#include "server/store/changes.h"
#include "server/store/columns.h"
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

static int stored_rules(db_t *db)
{
    if (db->version == 1)
        return RULES_FIRST;
    int64_t version = db_number(db, "SELECT version FROM rules_version");
    if (version < RULES_FIRST && db_number(db, "SELECT count(*) FROM run"))
        err_add(&db->failure, "%s does not say which rules it has", db->name);
    return (int)CLAMP(version, RULES_FIRST, INT32_MAX);
}

bool recorded_rules_are_known(db_t *db, err_t *err)
{
    int version = stored_rules(db);
    return db_ok(db, nullptr) &&
           (version <= RULES_NEWEST ||
            err_add(err,
                    "%s has version %d of the exchange's rules, which needs a newer lem; this "
                    "one knows them up to version %d",
                    db->name, version, RULES_NEWEST));
}

bool recorded_scenario(db_t *db, const texts_t *sets, scenario_t *scenario, err_t *err)
{
    *scenario = (scenario_t){};
    sqlite3_stmt *query = db_query(db, "SELECT scenario FROM run", "");
    bool ok = db_next(db, query) &&
              scenario_parse(scenario, db_text(query, 0), db->name, sets, mechanism_section, err);
    if (!scenario->path && db_ok(db, err))
        err_add(err, "%s holds no run", db->name);
    sqlite3_finalize(query);
    scenario->rules_version = stored_rules(db);
    return ok && stored_changes_read(db, sets, scenario, err) && db_ok(db, nullptr);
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
    return ok && db_ok(db, nullptr);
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

static void read_trade(sqlite3_stmt *query, int column, trade_t *row)
{
    TRADE_COLUMNS(COLUMN_READ)
}

static void read_order(sqlite3_stmt *query, int column, order_state_t *row)
{
    ORDER_COLUMNS(COLUMN_READ)
}

static void read_entry(sqlite3_stmt *query, int column, entry_t *row)
{
    ENTRY_COLUMNS(COLUMN_READ)
}

static void read_amounts(sqlite3_stmt *query, int column, entry_t *row)
{
    ENTRY_AMOUNTS(COLUMN_READ)
}

static void read_reading(sqlite3_stmt *query, int column, reading_t *row)
{
#define READ_UNLESS_NULL(name, field)                                                              \
    row->field = sqlite3_column_type(query, column) == SQLITE_NULL                                 \
                     ? UNKNOWN                                                                     \
                     : sqlite3_column_int64(query, column);                                        \
    column++;
    READING_COLUMNS(READ_UNLESS_NULL)
}

static void read_heating(sqlite3_stmt *query, int column, heating_t *row)
{
    HEATING_COLUMNS(READ_UNLESS_NULL)
}

static void read_results(sqlite3_stmt *query, int column, results_t *row)
{
    RESULTS_COLUMNS(COLUMN_READ)
}

/* Each query stands above the function that takes its rows, and ends in the middle of its WHERE. */

// clang-format off
static const char trades_query[] =
    "SELECT slot, area_level, mechanism_name" TRADE_COLUMNS(COLUMN_NAME) " FROM trades "
    "CROSS JOIN (SELECT id AS area_id, level AS area_level FROM areas) ON area_id = area "
    "CROSS JOIN (SELECT id AS mechanism_id, name AS mechanism_name FROM mechanisms) "
    "ON mechanism_id = mechanism WHERE";
// clang-format on

static bool emit_trade(const sink_t *sink, sqlite3_stmt *row)
{
    trade_t trade = {.slot = sqlite3_column_int(row, 0),
                     .level = sqlite3_column_int(row, 1),
                     .mechanism = db_text(row, 2)};
    read_trade(row, 3, &trade);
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

static const char orders_query[] =
    "SELECT slot, participant" ORDER_COLUMNS(COLUMN_NAME) " FROM orders WHERE";

static bool emit_order(const sink_t *sink, sqlite3_stmt *row)
{
    order_state_t order = {};
    read_order(row, 2, &order);
    event_t event = {EVENT_ORDER, (uint32_t)sqlite3_column_int(row, 1), sqlite3_column_int(row, 0),
                     .order = &order};
    if (!is_below(event.participant, sink->scenario->participants.n) || order.side > SIDE_OFFER ||
        order.kind > KIND_STORAGE)
        return false;
    sink->emit(sink->context, &event);
    return true;
}

static const char ledger_query[] = "SELECT slot" ENTRY_COLUMNS(COLUMN_NAME) " FROM ledger WHERE";

static bool emit_entry(const sink_t *sink, sqlite3_stmt *row)
{
    entry_t entry = {.slot = sqlite3_column_int(row, 0)};
    read_entry(row, 1, &entry);
    if (entry.account >= (int64_t)sink->scenario->participants.n ||
        !is_below(entry.slot, (size_t)sink->scenario->time.slots))
        return false;
    sink->emit(sink->context,
               &(event_t){EVENT_ENTRY, entry.account < 0 ? NONE : (uint32_t)entry.account,
                          entry.slot, .entry = &entry});
    return true;
}

static const char shared_query[] = "SELECT slot, level, posting, energy FROM shared_by_level WHERE";

static bool emit_shared(const sink_t *sink, sqlite3_stmt *row)
{
    level_shared_t shared = {sqlite3_column_int(row, 0), sqlite3_column_int(row, 1),
                             sqlite3_column_int64(row, 2), sqlite3_column_int64(row, 3)};
    if (!is_below(shared.level, sink->scenario->levels.n))
        return false;
    sink->emit(sink->context, &(event_t){EVENT_SHARED, NONE, shared.slot, .shared = &shared});
    return true;
}

static const char meters_query[] =
    "SELECT slot, participant, posting" READING_COLUMNS(COLUMN_NAME) " FROM meters WHERE";

static bool emit_reading(const sink_t *sink, sqlite3_stmt *row)
{
    reading_t reading = reading_unknown();
    read_reading(row, 3, &reading);
    event_t event = {EVENT_READING, (uint32_t)sqlite3_column_int(row, 1),
                     sqlite3_column_int(row, 0),
                     .reading = {&reading, sqlite3_column_int64(row, 2)}};
    if (!is_below(event.participant, sink->scenario->participants.n))
        return false;
    sink->emit(sink->context, &event);
    return true;
}

static const char heating_query[] =
    "SELECT slot, participant" HEATING_COLUMNS(COLUMN_NAME) " FROM heating WHERE";

static bool emit_heating(const sink_t *sink, sqlite3_stmt *row)
{
    heating_t heating;
    read_heating(row, 2, &heating);
    event_t event = {EVENT_HEATING, (uint32_t)sqlite3_column_int(row, 1),
                     sqlite3_column_int(row, 0), .heating = &heating};
    if (!is_below(event.participant, sink->scenario->participants.n) ||
        !is_below(event.slot, LIMIT_SLOTS))
        return false;
    sink->emit(sink->context, &event);
    return true;
}

static const char slots_query[] =
    "SELECT slot, digest" RESULTS_COLUMNS(COLUMN_NAME) " FROM slots WHERE digest NOT NULL AND";

static bool emit_results(const sink_t *sink, sqlite3_stmt *row)
{
    results_t results = {};
    read_results(row, 2, &results);
    const void *digest = sqlite3_column_blob(row, 1);
    if (sqlite3_column_bytes(row, 1) != DIGEST_BYTES)
        return false;
    memcpy(results.digest, digest, DIGEST_BYTES);
    sink->emit(sink->context,
               &(event_t){EVENT_RESULTS, NONE, sqlite3_column_int(row, 0), .results = &results});
    return true;
}

static const char run_query[] = "SELECT 1 FROM run WHERE finished AND";

static bool emit_end(const sink_t *sink, sqlite3_stmt *)
{
    sink->emit(sink->context, &(event_t){.type = EVENT_END, .participant = NONE});
    return true;
}

static const struct {
    const char *table, *query, *order;
    bool (*emit)(const sink_t *sink, sqlite3_stmt *row);
} sources[] = {
    {"trades", trades_query, "", emit_trade},
    {"orders", orders_query, "", emit_order},
    {"ledger", ledger_query, "", emit_entry},
    {"shared_by_level", shared_query, "", emit_shared},
    {"slots", slots_query, "ORDER BY slot", emit_results},
    {"meters", meters_query, "ORDER BY slot, participant, posting", emit_reading},
    {"heating", heating_query, "", emit_heating},
    {"run", run_query, "", emit_end},
};

bool recorded_events_where(db_t *db, const scenario_t *scenario, const char *table,
                           const char *condition, const int64_t *values, event_fn *emit,
                           void *context)
{
    const sink_t sink = {scenario, emit, context};
    size_t i = 0;
    for (; !text_equal(sources[i].table, table); i++)
        ASSERT(i + 1 < COUNT(sources));
    char *sql = text_format("%s (%s) %s", sources[i].query, condition, sources[i].order);
    sqlite3_stmt *query = db_query(db, sql, "");
    for (int k = 0; values && k < sqlite3_bind_parameter_count(query); k++)
        db_check(db, sqlite3_bind_int64(query, k + 1, values[k]));
    while (db_next(db, query))
        if (!sources[i].emit(&sink, query))
            err_add(&db->failure, "%s: a row of '%s' does not fit the stored scenario", db->name,
                    table);
    sqlite3_finalize(query);
    free(sql);
    return db_ok(db, nullptr);
}

bool recorded_events(db_t *db, const scenario_t *scenario, event_fn *emit, void *context)
{
    segments_read(db, 0, LIMIT_SLOTS, emit, context);
    for (size_t i = 0; i < COUNT(sources); i++)
        recorded_events_where(db, scenario, sources[i].table, "TRUE", nullptr, emit, context);
    return db_ok(db, nullptr);
}

// clang-format off
#define LATEST_READING(posting) "(SELECT posting" READING_COLUMNS(COLUMN_NAME) " FROM meters " \
    "WHERE slot = ?1 AND participant = ?2 AND posting <= " posting " ORDER BY posting DESC LIMIT 1)"

#define FIRST_OFFICIAL "(SELECT min(posting) FROM official_readings WHERE slot = ?1 " \
    "AND participant = ?2 AND posting <= ?3)"

static const char settled_query[] =
    "SELECT " FIRST_OFFICIAL " NOT NULL, m.*, r.*, e.* "
    "FROM (SELECT max(status)" ENTRY_AMOUNTS(COLUMN_SUM) " FROM ledger WHERE slot = ?1 "
    "AND account = ?2 AND posting <= ?3 GROUP BY slot, account) e "
    "LEFT JOIN " LATEST_READING("?3") " m "
    "LEFT JOIN " LATEST_READING("coalesce(" FIRST_OFFICIAL " - 1, ?3)") " r";
// clang-format on

#define COLUMN_COUNT(name, field) +1 // NOLINT(bugprone-macro-parentheses): a term of a sum

bool recorded_settled(db_t *db, sqlite3_stmt **query, int32_t slot, uint32_t participant,
                      int64_t posting, settled_t *settled)
{
    enum {
        READING_AT = 2,
        REPORTED_AT = READING_AT READING_COLUMNS(COLUMN_COUNT) + 1,
        ENTRY_AT = REPORTED_AT READING_COLUMNS(COLUMN_COUNT)
    };
    if (!*query)
        *query = db_query(db, settled_query, "");
    bool found = db_bind(db, *query, "iil", slot, (int)participant, posting) && db_next(db, *query);
    if (!found)
        return false;
    *settled = (settled_t){{.slot = slot,
                            .account = (int32_t)participant,
                            .status = (entry_status_t)sqlite3_column_int(*query, ENTRY_AT)},
                           reading_unknown(),
                           sqlite3_column_int(*query, 0),
                           reading_unknown()};
    read_reading(*query, REPORTED_AT, &settled->reported);
    read_reading(*query, READING_AT, &settled->reading);
    read_amounts(*query, ENTRY_AT + 1, &settled->sum);
    return db_check(db, sqlite3_reset(*query));
}

/* With the slots as a list, SQLite finds each entry by its key. total() cannot overflow. */
entry_t recorded_bill(db_t *db, uint32_t participant)
{
    sqlite3_stmt *query =
        db_query(db,
                 "SELECT 0" ENTRY_AMOUNTS(COLUMN_TOTAL) " FROM ledger WHERE slot IN "
                                                        "(SELECT slot FROM slots) AND account = ?",
                 "i", (int)participant);
    entry_t bill = {.account = (int32_t)participant};
    if (db_next(db, query))
        read_amounts(query, 1, &bill);
    sqlite3_finalize(query);
    return bill;
}
