/* Resuming a run: the standing commands, the last snapshot, and the journal after it. So the work
 * is that of one slot, however long the run has been. The snapshot only saves time: without one
 * that can be used, the whole journal gives the same state. */

#include "common/base/log.h"
#include "server/store/recorded.h"
#include "server/store/scenario_match.h"
#include "server/store/store_state.h"

void store_snapshot(store_t *store, exchange_t *exchange)
{
    store_end_batch(store);
    numbers_t state = {0};
    exchange_save(exchange, &state);
    store->record.n = 0;
    journal_pack(&store->record, &state);
    vec_free(&state);
    writer_do(store->writer, "INSERT OR REPLACE INTO snapshot VALUES (1, ?, ?, ?, ?)", "lllb",
              store->batches, store->standing, store->posting, store->record.at, store->record.n);
}

bool resume_open(store_t *store, err_t *err)
{
    db_t *db = &store->db;
    /* A daemon that was killed may have written a commit and not synced it. It can be read, so
     * agents will be told of it, and then it must survive a loss of power too. */
    if (!db_sync_log(db) || !scenario_match_run(db, store->scenario, err))
        return false;
    db_do(db, "UPDATE run SET slots = ?1 WHERE slots != ?1", "i", store->scenario->time.slots);
    store->batches = db_number(db, "SELECT max(id) FROM journal");
    store->standing = db_number(db, "SELECT max(id) FROM standing");
    store->dismissed =
        db_number(db, "SELECT finished AND NOT EXISTS (SELECT 1 FROM snapshot) FROM run");
    store->clock = (stored_clock_t){db_number(db, "SELECT is_real FROM clock"),
                                    db_number(db, "SELECT speed FROM clock"),
                                    db_number(db, "SELECT origin_ms FROM clock")};
    sqlite3_stmt *query = db_query(db, "SELECT name FROM mechanisms ORDER BY id", "");
    while (db_next(db, query))
        vec_push(&store->mechanisms, arena_text(&store->names, db_text(query, 0)));
    sqlite3_finalize(query);
    return db_ok(db, NULL);
}

typedef struct {
    store_t *store;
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

static bool restate(resumer_t *resumer, int64_t last)
{
    db_t *db = &resumer->store->db;
    sqlite3_stmt *query =
        db_query(db, "SELECT slot, record FROM standing WHERE id <= ? ORDER BY id", "l", last);
    bool ok = true;
    while (ok && db_next(db, query)) {
        resumer->slot = sqlite3_column_int(query, 0);
        ok = recorded_records(query, 1, resumer->store->scenario, take_standing, resumer,
                              resumer->err);
    }
    sqlite3_finalize(query);
    return ok;
}

/* Leaves in `*batch` the last batch of the journal that the snapshot covers. */
static bool load_snapshot(resumer_t *resumer, int64_t *batch)
{
    store_t *store = resumer->store;
    sqlite3_stmt *query =
        db_query(&store->db, "SELECT journal, standing, posting, state FROM snapshot", "");
    numbers_t state = {0};
    bool ok = true;
    if (db_next(&store->db, query)) {
        const uint8_t *bytes = sqlite3_column_blob(query, 3);
        if (journal_unpack(bytes, (size_t)sqlite3_column_bytes(query, 3), &state) &&
            exchange_can_load(&state)) {
            *batch = sqlite3_column_int64(query, 0);
            store->posting = sqlite3_column_int64(query, 2);
            ok = restate(resumer, sqlite3_column_int64(query, 1)) &&
                 exchange_load(resumer->exchange, &state, resumer->err);
        } else {
            log_warning("the snapshot in %s is damaged or from another version; reading the whole "
                        "journal instead",
                        store->db.name);
        }
    }
    vec_free(&state);
    sqlite3_finalize(query);
    return ok;
}

static bool take_record(void *context, const record_t *record)
{
    resumer_t *resumer = context;
    if (!journal_apply(resumer->exchange, record, resumer->err))
        return false;
    if (record->type == RECORD_COMMAND && record->command.type == COMMAND_READING) {
        store_keep_reading(resumer->store, &record->command); /* a replay keeps none */
        if (store_is_behind(resumer->store))
            store_read(resumer->store);
    }
    return true;
}

bool store_resume(store_t *store, exchange_t *exchange, err_t *err)
{
    db_t *db = store_read(store);
    resumer_t resumer = {store, exchange, .err = err};
    int64_t batch = 0;
    store->resuming = true;
    bool ok = load_snapshot(&resumer, &batch) &&
              recorded_journal(db, batch, store->scenario, take_record, &resumer, err);
    store->resuming = false;
    store->slot = exchange_now(exchange).slot;
    if (!db_ok(db, err))
        return false;
    return ok || err_add(err, "%s cannot be resumed; 'lem audit' may tell more", db->name);
}

bool store_is_dismissed(const store_t *store)
{
    return store->dismissed;
}

void store_dismiss(store_t *store)
{
    writer_do(store->writer, "DELETE FROM snapshot", "");
    store->dismissed = true;
}

stored_clock_t store_clock(const store_t *store)
{
    return store->clock;
}

void store_set_clock(store_t *store, stored_clock_t clock)
{
    if (clock.real != store->clock.real || clock.speed != store->clock.speed ||
        clock.origin_ms != store->clock.origin_ms)
        writer_do(store->writer, "INSERT OR REPLACE INTO clock VALUES (1, ?, ?, ?)", "ill",
                  clock.real, clock.speed, clock.origin_ms);
    store->clock = clock;
}
