#include "server/store/history.h"

#include "common/model/opening.h"
#include "server/store/recorded.h"

typedef struct {
    command_fn *take;
    void *context;
} taker_t;

static bool take_reading(void *context, const record_t *record)
{
    const taker_t *taker = context;
    if (record->type == RECORD_COMMAND && record->command.type == COMMAND_READING)
        taker->take(taker->context, &record->command);
    return true;
}

void history_reading(db_t *db, const scenario_t *scenario, uint32_t participant, command_fn *take,
                     void *context)
{
    sqlite3_stmt *query = db_query(db, "SELECT record FROM last_readings WHERE participant = ?",
                                   "i", (int)participant);
    if (db_next(db, query))
        recorded_records(query, 0, scenario, take_reading, &(taker_t){take, context}, &db->failure);
    sqlite3_finalize(query);
}

void history_readings(db_t *db, const scenario_t *scenario, uint32_t participant, int32_t first,
                      event_fn *emit, void *context)
{
    recorded_events_where(db, scenario, "meters",
                          "slot IN (SELECT slot FROM slots WHERE slot >= ?) AND participant = ? "
                          "AND posting = (SELECT max(posting) FROM meters later WHERE "
                          "later.slot = meters.slot AND later.participant = meters.participant)",
                          (const int64_t[]){first, participant}, emit, context);
}

typedef struct {
    event_fn *emit;
    void *context;
    VEC(order_state_t) orders; /* that it has passed on */
} relay_t;

static void relay_order(void *context, const event_t *event)
{
    relay_t *relay = context;
    vec_push(&relay->orders, *event->order);
    relay->emit(relay->context, event);
}

static void emit_slot(db_t *db, fills_t *fills, const scenario_t *scenario, uint32_t participant,
                      sqlite3_stmt *row, event_fn *emit, void *context)
{
    int32_t slot = sqlite3_column_int(row, 0);
    const opening_t usual = {sqlite3_column_int64(row, 1), sqlite3_column_int64(row, 2),
                             sqlite3_column_int64(row, 3), true};
    opening_t opening = opening_for(scenario, participant, slot, &usual);
    emit(context, &(event_t){EVENT_OPENING, NONE, slot, .opening = &opening});

    relay_t relay = {emit, context};
    recorded_events_where(db, scenario, "orders", "slot = ? AND participant = ?",
                          (const int64_t[]){slot, participant}, relay_order, &relay);
    fills_emit(fills, db, participant, slot, relay.orders.at, relay.orders.n, emit, context);
    vec_free(&relay.orders);
}

void history_events(db_t *db, fills_t *fills, const scenario_t *scenario, uint32_t participant,
                    int32_t first, int32_t last, event_fn *emit, void *context)
{
    sqlite3_stmt *query =
        db_query(db,
                 "SELECT slot, start, import_price, export_price FROM slots WHERE slot IN ("
                 "SELECT slot FROM slots s WHERE slot >= ? AND "
                 "EXISTS (SELECT 1 FROM orders WHERE slot = s.slot AND participant = ?) "
                 "ORDER BY slot DESC LIMIT ?) ORDER BY slot",
                 "iii", first, (int)participant, LIMIT_RESTORED_SLOTS);
    while (db_next(db, query))
        emit_slot(db, fills, scenario, participant, query, emit, context);
    sqlite3_finalize(query);

    /* With the slots as a list, SQLite looks each entry up by its key and passes over
     * all others. */
    int32_t first_settled = MAX(first, last - LIMIT_RESTORED_SLOTS + 1) - READING_DELAY;
    recorded_events_where(db, scenario, "ledger",
                          "slot IN (SELECT slot FROM slots WHERE slot >= ?) AND account = ?",
                          (const int64_t[]){first_settled, participant}, emit, context);
}
