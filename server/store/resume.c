#include "server/store/resume.h"

#include "common/base/log.h"
#include "common/base/random.h"
#include "server/store/columns.h"
#include "server/store/recorded.h"

void resume_save(writer_t *writer, exchange_t *exchange, resume_point_t point)
{
    numbers_t state = {};
    bytes_t packed = {};
    exchange_save(exchange, &state);
    journal_pack(&packed, &state);
    writer_do(writer,
              "INSERT OR REPLACE INTO snapshot (id, journal, standing, posting, state) "
              "VALUES (1, ?, ?, ?, ?)",
              "lllb", point.journal.batch, point.journal.standing, point.posting, packed.at,
              packed.n);
    vec_free(&packed);
    vec_free(&state);
}

typedef struct {
    exchange_t *exchange;
    int32_t slot; /* of the standing command in hand */
    err_t *err;
} resumer_t;

static bool take_standing(void *context, const record_t *record)
{
    resumer_t *resumer = context;
    return record->type == RECORD_COMMAND && resumer->slot >= -1 && resumer->slot < LIMIT_SLOTS &&
           exchange_restate(resumer->exchange, resumer->slot, &record->command, resumer->err);
}

/* Gives the exchange the standing commands up to the one with the id `last`. */
static bool restate(db_t *db, const scenario_t *scenario, exchange_t *exchange, int64_t last,
                    err_t *err)
{
    sqlite3_stmt *query =
        db_query(db, "SELECT slot, record FROM standing WHERE id <= ? ORDER BY id", "l", last);
    bool ok = true;
    while (ok && db_next(db, query))
        ok = recorded_records(query, 1, scenario, take_standing,
                              &(resumer_t){exchange, sqlite3_column_int(query, 0), err}, err);
    sqlite3_finalize(query);
    return ok;
}

bool resume_load(db_t *db, const scenario_t *scenario, exchange_t *exchange, resume_point_t *point,
                 err_t *err)
{
    *point = (resume_point_t){};
    sqlite3_stmt *query =
        db_query(db, "SELECT journal, standing, posting, state FROM snapshot", "");
    numbers_t state = {};
    bool ok = true;
    if (db_next(db, query)) {
        const uint8_t *bytes = sqlite3_column_blob(query, 3);
        if (journal_unpack(bytes, (size_t)sqlite3_column_bytes(query, 3), &state) &&
            exchange_can_load(&state)) {
            *point =
                (resume_point_t){{sqlite3_column_int64(query, 0), sqlite3_column_int64(query, 1)},
                                 sqlite3_column_int64(query, 2)};
            ok = restate(db, scenario, exchange, point->journal.standing, err) &&
                 exchange_load(exchange, &state, err);
        } else {
            log_warning("the snapshot in %s is damaged or from another version; reading the whole "
                        "journal instead",
                        db->name);
        }
    }
    vec_free(&state);
    sqlite3_finalize(query);
    return ok;
}

#define COLUMN_HASH(name, field) hash = hash_pair(hash, (uint64_t)row->field);

void resume_sum_event(void *sum, const event_t *event)
{
    uint64_t hash = 0;
    if (event->type == EVENT_TRADE) {
        const trade_t *row = event->trade;
        hash = hash_pair(hash_text(row->mechanism), (uint64_t)row->slot);
        TRADE_COLUMNS(COLUMN_HASH)
    } else if (event->type == EVENT_ORDER) {
        const order_state_t *row = event->order;
        hash = hash_pair(event->participant, (uint64_t)event->slot);
        ORDER_COLUMNS(COLUMN_HASH)
    } else if (event->type == EVENT_ENTRY) {
        const entry_t *row = event->entry;
        hash = (uint64_t)row->slot;
        ENTRY_COLUMNS(COLUMN_HASH)
    }
    *(uint64_t *)sum += hash;
}

uint64_t resume_sum_stored(db_t *db, const scenario_t *scenario, resume_point_t point, int32_t slot)
{
    const struct {
        const char *table, *condition;
        int64_t value;
    } parts[] = {
        {"trades", "slot >= ?", slot},
        {"orders", "slot >= ?", slot},
        {"ledger", "slot >= ? AND posting = 0", slot - READING_DELAY},
        {"ledger", "posting > ? AND posting > 0", point.posting}, /* as its index has it */
    };
    uint64_t sum = 0;
    for (size_t i = 0; i < COUNT(parts); i++)
        recorded_events_where(db, scenario, parts[i].table, parts[i].condition, &parts[i].value,
                              resume_sum_event, &sum);
    return sum;
}
