#include "server/report/detail.h"

#include "common/base/json.h"
#include "common/base/text.h"
#include "server/report/queries.h"
#include "server/store/journal.h"

enum {
    MOST_ORDERS = 200,
    MOST_TRADES = 300,
    MOST_SEGMENTS = 300,
    MOST_LIMITS = 240, /* of one order */
};

typedef struct {
    int tick;
    price_t limit;
} limit_change_t;

/* An order that is shown. */
typedef struct {
    uint32_t participant, ref;
    json_t *json;
    int changed; /* the tick of its last change */
    VEC(limit_change_t) moves;
} trace_t;

typedef struct {
    db_t *db;
    int32_t slot;
    int ticks;
    int tick;            /* that the journal has reached; -1 before the slot's first order */
    VEC(trace_t) traces; /* by participant, then ref */
} detail_t;

static int compare_traces(const void *left, const void *right)
{
    const trace_t *a = left;
    const trace_t *b = right;
    return a->participant != b->participant ? COMPARE(a->participant, b->participant)
                                            : COMPARE(a->ref, b->ref);
}

static void take_change(detail_t *detail, uint32_t participant, const order_change_t *change)
{
    trace_t *trace = bsearch(&(trace_t){participant, change->ref}, detail->traces.at,
                             detail->traces.n, sizeof *trace, compare_traces);
    if (!trace)
        return;
    trace->changed = detail->tick;
    if (change->energy == 0 || (trace->moves.n && vec_last(&trace->moves)->limit == change->limit))
        return;
    int ticks_to_a_move = detail->ticks / MOST_LIMITS + 1;
    if (trace->moves.n &&
        vec_last(&trace->moves)->tick / ticks_to_a_move == detail->tick / ticks_to_a_move)
        vec_last(&trace->moves)->limit = change->limit;
    else
        vec_push(&trace->moves, (limit_change_t){detail->tick, change->limit});
}

/* The journal does not say which step opens a slot, but the table of orders says in which tick the
 * slot's first command came. From there, each step is a tick. */
static int tick_of_first(detail_t *detail, const command_t *command)
{
    sqlite3_stmt *row = db_query(detail->db, queries_sql("order_placed"), "ill", detail->slot,
                                 (int64_t)command->participant, (int64_t)command->orders.at[0].ref);
    int tick = db_next(detail->db, row) ? sqlite3_column_int(row, 0) : -1;
    sqlite3_finalize(row);
    return tick;
}

static bool take_record(void *context, const record_t *record)
{
    detail_t *detail = context;
    const command_t *command = &record->command;
    if (record->type == RECORD_STEP && detail->tick >= 0 && detail->tick < detail->ticks)
        detail->tick++;
    if (record->type != RECORD_COMMAND || command->type != COMMAND_ORDERS ||
        command->slot != detail->slot || command->orders.n == 0)
        return true;
    if (detail->tick < 0)
        detail->tick = tick_of_first(detail, command);
    for (size_t i = 0; detail->tick >= 0 && i < command->orders.n; i++)
        take_change(detail, command->participant, &command->orders.at[i]);
    return true;
}

static void read_journal(detail_t *detail)
{
    db_t *db = detail->db;
    const size_t participants = NONE; /* any number will do, since none is used as an index */
    err_t why = {};
    sqlite3_stmt *row = db_query(db, queries_sql("slot_journal"), "i", detail->slot);
    while (db_next(db, row)) {
        const uint8_t *batch = sqlite3_column_blob(row, 0);
        if (!journal_read(batch, (size_t)sqlite3_column_bytes(row, 0), &participants, take_record,
                          detail, &why))
            err_add(&db->failure, "%s: %s", db->name, err_text(&why));
    }
    sqlite3_finalize(row);
    err_clear(&why);
}

static void finish_order(const trace_t *trace, int ticks)
{
    json_t *limits = mem_check(json_array());
    vec_each (move, &trace->moves)
        json_push(limits, json_pack("[if]", move->tick, units_in(move->limit, CT_PER_KWH)));
    json_put(trace->json, "limits", limits);

    const char *outcome = json_string_value(json_object_get(trace->json, "outcome"));
    int last = text_equal(outcome, "filled") ? (int)json_number_at(trace->json, "last_trade_tick")
               : text_equal(outcome, "cancelled") ? trace->changed
                                                  : ticks;
    json_put(trace->json, "last_tick", json_integer(last));
}

json_t *detail_read(db_t *db, const scenario_t *scenario, int32_t slot)
{
    detail_t detail = {.db = db, .slot = slot, .ticks = scenario->time.ticks, .tick = -1};
    json_t *orders =
        queries_rows(db, db_query(db, queries_sql("slot_orders"), "ii", slot, MOST_ORDERS));
    for (size_t i = 0; i < json_array_size(orders); i++) {
        json_t *order = json_array_get(orders, i);
        vec_push(&detail.traces, (trace_t){(uint32_t)json_number_at(order, "participant_number"),
                                           (uint32_t)json_number_at(order, "ref"), order});
    }
    if (detail.traces.n)
        read_journal(&detail);
    vec_each (trace, &detail.traces) {
        finish_order(trace, detail.ticks);
        vec_free(&trace->moves);
    }
    vec_free(&detail.traces);

    sqlite3_stmt *row = db_query(db, queries_sql("slot"), "i", slot);
    json_t *json = db_next(db, row) ? db_row_json(row) : mem_check(json_object());
    sqlite3_finalize(row);
    json_put(json, "ticks", json_integer(detail.ticks));
    json_put(json, "tick_seconds", json_amount(scenario->time.tick_ms, 1000));
    json_put(json, "orders", orders);
    json_put(json, "trades",
             queries_rows(db, db_query(db, queries_sql("slot_trades"), "ii", slot, MOST_TRADES)));
    json_put(
        json, "segments",
        queries_rows(db, db_query(db, queries_sql("slot_segments"), "ii", slot, MOST_SEGMENTS)));
    return json;
}
