#include "server/store/store.h"

#include <unistd.h>

#include "common/base/files.h"
#include "server/store/recorded.h"
#include "server/store/resume.h"
#include "server/store/run_file.h"
#include "server/store/scenario_match.h"
#include "server/store/tables.h"

enum {
    WORTH_A_COMMIT_BYTES = 256 << 10, /* where nobody waits for one */
    LONGEST_BACKLOG_BYTES = 64 << 20,
};

struct store {
    store_mode_t mode;
    const scenario_t *scenario;
    int lock;       /* the live modes: a descriptor that holds the file's lock; else -1 */
    output_t whole; /* STORE_WHOLE: the file under its draft name */
    db_t db;
    writer_t *writer;
    batches_t *batches;
    tables_t *tables;

    int32_t slot;    /* that was opened last */
    int64_t posting; /* the highest in the ledger */
    stored_clock_t clock;
    bool resuming; /* the events that come are stored already */
    bool keep, dismissed;
};

static bool is_live(const store_t *store)
{
    return store->mode == STORE_LIVE || store->mode == STORE_STEPPED;
}

static bool open_file(store_t *store, const char *path, err_t *err)
{
    const char *file = path;
    if (store->mode == STORE_SCRATCH) {
        file = "";
    } else if (store->mode == STORE_WHOLE) {
        if (!run_file_is_unlocked(path, err) || !output_open(&store->whole, path, 0666, err))
            return false;
        file = store->whole.draft;
    } else if ((store->lock = run_file_lock(path, err)) < 0) {
        return false;
    }
    db_t *db = &store->db;
    db_open(db, file, path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    db_script(db, is_live(store) ? "PRAGMA synchronous = FULL"
                                 : "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF");
    db_migrate(db); /* first, because it refuses a file that is not ours to change */
    return is_live(store) ? db_script(db, "PRAGMA journal_mode = WAL") : db_ok(db, NULL);
}

/* Reads where the stored run stands, and fails if it contradicts the scenario. */
static bool open_stored_run(store_t *store, err_t *err)
{
    db_t *db = &store->db;
    /* A daemon that was killed may have written a commit and not synced it. It can be read, so
     * agents will be told of it, and then it must survive a loss of power too. */
    if (!db_sync_log(db) || !scenario_match_run(db, store->scenario, err))
        return false;
    db_do(db, "UPDATE run SET slots = ?1 WHERE slots != ?1", "i", store->scenario->time.slots);
    store->dismissed =
        db_number(db, "SELECT finished AND NOT EXISTS (SELECT 1 FROM snapshot) FROM run");
    store->clock = (stored_clock_t){db_number(db, "SELECT is_real FROM clock"),
                                    db_number(db, "SELECT speed FROM clock"),
                                    db_number(db, "SELECT origin_ms FROM clock")};
    return db_ok(db, NULL);
}

/* A crash may have come before the first commit, and then the file holds no run yet. */
static bool open_run(store_t *store, err_t *err)
{
    store->batches = batches_new(store->writer, is_live(store));
    store->tables = tables_new(store->writer, store->scenario);
    if (db_number(&store->db, "SELECT count(*) FROM run"))
        return open_stored_run(store, err);
    tables_begin(store->tables);
    store_begin_commit(store);
    return !is_live(store) || store_wait(store, NULL);
}

store_t *store_new(store_mode_t mode, const scenario_t *scenario)
{
    store_t *store = mem_new(store_t, 1);
    *store = (store_t){.mode = mode, .lock = -1, .scenario = scenario, .slot = -1};
    return store;
}

bool store_open(store_t *store, const char *path, err_t *err)
{
    return open_file(store, path, err) &&
           (store->writer = writer_new(&store->db, store->mode != STORE_STEPPED, err)) &&
           open_run(store, err);
}

store_t *store_create(const char *path, store_mode_t mode, const scenario_t *scenario, err_t *err)
{
    store_t *store = store_new(mode, scenario);
    if (store_open(store, path, err))
        return store;
    store_close(store, err);
    return NULL;
}

void store_record(store_t *store, record_type_t type, const command_t *command)
{
    batches_add(store->batches, store->slot, type, command);
}

void store_event(store_t *store, const event_t *event)
{
    tables_take(store->tables, event, store->resuming);
    if (event->type == EVENT_OPENING)
        store->slot = event->slot;
    else if (event->type == EVENT_ENTRY)
        store->posting = MAX(store->posting, event->entry->posting);
    else if (event->type == EVENT_END)
        store_keep(store);
}

void store_add_participant(store_t *store, const areas_t *areas)
{
    tables_add_participant(store->tables, areas);
}

void store_begin_commit(store_t *store)
{
    batches_end(store->batches);
    writer_commit(store->writer);
}

bool store_is_committing(store_t *store)
{
    return writer_is_busy(store->writer);
}

int store_descriptor(const store_t *store)
{
    return writer_descriptor(store->writer);
}

bool store_wait(store_t *store, err_t *err)
{
    return writer_wait(store->writer, err);
}

bool store_commit(store_t *store, err_t *err)
{
    batches_end(store->batches);
    if (writer_backlog(store->writer) < WORTH_A_COMMIT_BYTES)
        return true;
    if (!store_wait(store, err))
        return false;
    store_begin_commit(store);
    if (store->mode == STORE_WHOLE)
        output_write_ahead(&store->whole);
    return true;
}

bool store_is_behind(const store_t *store)
{
    return writer_backlog(store->writer) > LONGEST_BACKLOG_BYTES;
}

db_t *store_read(store_t *store)
{
    return writer_read(store->writer);
}

/* While resuming, the ledger has postings that the exchange has yet to make again. */
bool store_recall(store_t *store, int32_t slot, uint32_t participant, entry_t *sum)
{
    return recorded_entry_sum(store_read(store), slot, participant, store->posting, sum);
}

void store_snapshot(store_t *store, exchange_t *exchange)
{
    resume_save(store->writer, exchange,
                (resume_point_t){batches_end(store->batches), store->posting});
}

typedef struct {
    store_t *store;
    exchange_t *exchange;
    err_t *err;
} resumer_t;

static bool take_record(void *context, const record_t *record)
{
    resumer_t *resumer = context;
    if (!journal_apply(resumer->exchange, record, resumer->err))
        return false;
    if (record->type == RECORD_COMMAND && record->command.type == COMMAND_READING) {
        batches_keep_reading(resumer->store->batches, &record->command); /* a replay keeps none */
        if (store_is_behind(resumer->store))
            store_read(resumer->store);
    }
    return true;
}

bool store_resume(store_t *store, exchange_t *exchange, err_t *err)
{
    db_t *db = store_read(store);
    resume_point_t point;
    store->resuming = true;
    bool ok = resume_load(db, store->scenario, exchange, &point, err);
    store->posting = point.posting;
    ok = ok && recorded_journal(db, point.journal.batch, store->scenario, take_record,
                                &(resumer_t){store, exchange, err}, err);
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
        writer_do(
            store->writer,
            "INSERT OR REPLACE INTO clock (id, is_real, speed, origin_ms) VALUES (1, ?, ?, ?)",
            "ill", clock.real, clock.speed, clock.origin_ms);
    store->clock = clock;
}

void store_keep(store_t *store)
{
    store->keep = true;
}

bool store_finish(store_t *store, err_t *err)
{
    if (store->writer)
        store_begin_commit(store);
    writer_free(store->writer);
    store->writer = NULL;
    bool appears = store->mode == STORE_WHOLE && store->keep;
    if (appears)
        db_script(&store->db, "PRAGMA journal_mode = WAL");
    return db_close(&store->db, err) &&
           (!appears ||
            (run_file_is_unlocked(store->whole.path, err) &&
             run_file_remove_log(store->whole.path, err) && output_commit(&store->whole, err)));
}

void store_free(store_t *store)
{
    if (!store)
        return;
    writer_free(store->writer);
    db_close(&store->db, NULL);
    output_discard(&store->whole);
    if (store->lock >= 0)
        close(store->lock);
    batches_free(store->batches);
    tables_free(store->tables);
    free(store);
}

bool store_close(store_t *store, err_t *err)
{
    bool ok = !store || store_finish(store, err);
    store_free(store);
    return ok;
}
