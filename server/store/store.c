#include "server/store/store.h"

#include "common/base/log.h"
#include "server/store/backup.h"
#include "server/store/contention.h"
#include "server/store/corrected.h"
#include "server/store/plans.h"
#include "server/store/recorded.h"
#include "server/store/replace.h"
#include "server/store/resume.h"
#include "server/store/run_file.h"
#include "server/store/schema.h"
#include "server/store/tables.h"
#include "server/store/wal.h"

enum {
    WORTH_A_COMMIT_BYTES = 256 << 10, /* where nobody waits for one */
    LARGE_COMMIT_BYTES = 1 << 20,
    LARGE_RUN_ENTRIES = 1000000,
    LONGEST_BACKLOG_BYTES = 64 << 20,
};

struct store {
    store_mode_t mode;
    const scenario_t *scenario;
    int lock;       /* the live modes: a descriptor that holds the file's lock; else -1 */
    output_t whole; /* STORE_WHOLE: the file under its draft name */
    db_t db;
    contention_t contention; /* the live modes */
    writer_t *writer;
    batches_t *batches;
    tables_t *tables;
    corrected_t corrected;

    int32_t slot;    /* that was opened last */
    int64_t posting; /* the highest in the ledger */
    stored_clock_t clock;
    bool resuming;        /* the events that come are stored already */
    uint64_t resumed_sum; /* of those events */
    bool accepted, keep, dismissed, reopened, was_new;
};

static bool is_live(const store_t *store)
{
    return store->mode == STORE_LIVE || store->mode == STORE_STEPPED;
}

/* Then larger pages pay, as they fill faster; and larger commits, as each rewrites some pages. */
static bool is_large(const scenario_t *scenario)
{
    return scenario->time.slots < LIMIT_SLOTS &&
           (int64_t)scenario->participants.n * scenario->time.slots > LARGE_RUN_ENTRIES;
}

static bool open_draft(store_t *store, const char *path, err_t *err)
{
    if (store->mode == STORE_WHOLE && !replace_begin(&store->whole, path, err))
        return false;
    db_t *db = &store->db;
    db_open(db, store->mode == STORE_WHOLE ? store->whole.draft : "", path,
            SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    if (is_large(store->scenario))
        db_script(db, "PRAGMA page_size = 16384");
    db_script(db, "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN");
    return schema_migrate(db, schema_newest());
}

static bool was_dismissed(db_t *db)
{
    return db_number(db, "SELECT finished AND NOT EXISTS (SELECT 1 FROM snapshot) FROM run");
}

/* It leaves a transaction open, with the migrations in it, for store_accept to commit. */
static bool open_live_file(store_t *store, const char *path, err_t *err)
{
    if (!run_file_set_aside_stray_log(path, err) || !wal_check(path, err) ||
        (store->lock = run_file_lock(path, err)) < 0)
        return false;
    db_t *db = &store->db;
    db_open(db, path, path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    db_leave_log(db, run_file_has_log(path)); /* if the run is refused */
    contention_begin(&store->contention, db);
    db_script(db, "PRAGMA synchronous = FULL");
    if (db_number(db, "SELECT count(*) FROM sqlite_schema") &&
        !(schema_read_version(db) && recorded_rules_are_known(db, err)))
        return false;
    bool only_reads = db->version > 0 && was_dismissed(db) && !store->reopened;
    if (!only_reads)
        contention_enter_wal(&store->contention);
    db_script(db, only_reads ? "BEGIN" : "BEGIN IMMEDIATE");
    return schema_migrate(db, schema_newest());
}

/* Reads where the stored run stands. */
static bool open_stored_run(store_t *store)
{
    db_t *db = &store->db;
    /* A daemon that was killed may have written a commit and not synced it. It can be read, so
     * agents will be told of it, and then it must survive a loss of power too. */
    if (!db_sync_log(db))
        return false;
    store->dismissed = was_dismissed(db);
    store->clock = (stored_clock_t){db_number(db, "SELECT is_real FROM clock"),
                                    db_number(db, "SELECT speed FROM clock"),
                                    db_number(db, "SELECT origin_ms FROM clock")};
    return db_ok(db, nullptr);
}

/* A crash may have come before the first commit, and then the file holds no run yet. */
static bool open_run(store_t *store)
{
    store->batches = batches_new(store->writer, is_live(store));
    store->tables = tables_new(store->writer, store->scenario);
    if (db_number(&store->db, "SELECT count(*) FROM run"))
        return open_stored_run(store);
    store->was_new = true;
    tables_begin(store->tables);
    if (!is_live(store))
        store_begin_commit(store);
    return true;
}

/* A second connection sees the run without the migrations, which are not committed yet. */
static bool keep_unmigrated(const char *path, err_t *err)
{
    char *name = run_file_free_name(path, "before-upgrade");
    db_t stored;
    db_open(&stored, path, path, SQLITE_OPEN_READONLY);
    output_t copy = {};
    bool ok = output_open(&copy, name, 0600, err) && backup_write(&stored, &copy, path, err) &&
              output_commit(&copy, err) && run_file_sync_folder(name, err);
    output_discard(&copy);
    db_close(&stored, nullptr);
    if (ok)
        log_info("upgrading %s to version %d; a copy from before is kept as %s", path,
                 schema_newest(), name);
    free(name);
    return ok || err_add(err, "%s is not upgraded, because no copy of it could be kept", path);
}

bool store_accept(store_t *store, err_t *err)
{
    db_t *db = store_read(store);
    if (!db_ok(db, err) ||
        (db->version > 0 && db->version < schema_newest() && !keep_unmigrated(db->name, err)))
        return false;
    store->accepted = true;
    store_begin_commit(store);
    if (!store_wait(store, err))
        return false;
    contention_checkpoint(&store->contention); /* so that the file has a seal from the start */
    return true;
}

store_t *store_new(store_mode_t mode, const scenario_t *scenario)
{
    store_t *store = mem_new(store_t, 1);
    *store = (store_t){.mode = mode, .lock = -1, .scenario = scenario, .slot = -1};
    return store;
}

bool store_was_new(const store_t *store)
{
    return store->was_new;
}

void store_reopen(store_t *store)
{
    store->reopened = true;
}

bool store_open(store_t *store, const char *path, err_t *err)
{
    return (is_live(store) ? open_live_file : open_draft)(store, path, err) &&
           (store->writer =
                writer_new(&store->db, store->mode != STORE_STEPPED, is_live(store), err)) &&
           open_run(store);
}

store_t *store_create(const char *path, store_mode_t mode, const scenario_t *scenario, err_t *err)
{
    store_t *store = store_new(mode, scenario);
    if (store_open(store, path, err))
        return store;
    store_close(store, err);
    return nullptr;
}

void store_record(store_t *store, record_type_t type, const command_t *command)
{
    batches_add(store->batches, store->slot, type, command);
}

void store_keep_plan(store_t *store, const exchange_t *exchange, const command_t *command)
{
    plans_keep(store->writer, command, exchange_outlook_for(exchange, command->participant));
}

void store_event(store_t *store, const event_t *event)
{
    tables_take(store->tables, event, store->posting, store->resuming);
    if (store->resuming)
        resume_sum_event(&store->resumed_sum, event);
    if (event->type == EVENT_ENTRY || event->type == EVENT_READING || event->type == EVENT_OFFICIAL)
        corrected_take(&store->corrected, event);
    if (event->type == EVENT_OPENING)
        store->slot = event->slot;
    else if (event->type == EVENT_ENTRY)
        store->posting = MAX(store->posting, event->entry->posting);
    else if (event->type == EVENT_OFFICIAL)
        store->posting = event->reading.posting;
    else if (event->type == EVENT_END)
        store_keep(store);
    else if (event->type == EVENT_ENDING && !store->resuming)
        store->dismissed &= event->ending.now.slots <= event->ending.slots_before;
}

writer_t *store_writer(store_t *store)
{
    return store->writer;
}

void store_begin_commit(store_t *store)
{
    ASSERT(store->accepted || !is_live(store));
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
    bool large = is_large(store->scenario);
    if (writer_backlog(store->writer) < (large ? LARGE_COMMIT_BYTES : WORTH_A_COMMIT_BYTES))
        return true;
    if (!store_wait(store, err))
        return false;
    store_begin_commit(store);
    if (store->mode == STORE_WHOLE)
        output_write_ahead(&store->whole);
    if (store->mode == STORE_WHOLE && large)
        output_drop_cached(&store->whole);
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
bool store_recall(store_t *store, int32_t slot, uint32_t participant, settled_t *settled)
{
    return corrected_recall(&store->corrected, store->writer, slot, participant, store->posting,
                            settled);
}

void store_expect(store_t *store, int32_t slot)
{
    corrected_load_slot(&store->corrected, store->writer, store->scenario, slot, store->posting);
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
    if (record->type == RECORD_COMMAND && record->command.type == COMMAND_ANNOUNCEMENT)
        store_keep_plan(resumer->store, resumer->exchange, &record->command);
    if (record->type == RECORD_COMMAND && record->command.type == COMMAND_READING) {
        batches_keep_reading(resumer->store->batches,
                             &record->command); /* a replay keeps neither */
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
    int32_t first_slot = exchange_now(exchange).slot + 1;
    ok = ok && recorded_journal(db, point.journal.batch, store->scenario, take_record,
                                &(resumer_t){store, exchange, err}, err);
    store->resuming = false;
    store->slot = exchange_now(exchange).slot;
    if (ok && resume_sum_stored(db, store->scenario, point, first_slot) != store->resumed_sum &&
        db_ok(db, nullptr))
        ok = err_add(
            err,
            "from slot %d on, the journal gives other amounts than those that are "
            "stored: the run was changed, or this lem has other rules than the one that wrote it",
            first_slot);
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
    if (store->writer && (store->accepted || !is_live(store)))
        store_begin_commit(store);
    writer_free(store->writer);
    store->writer = nullptr;
    corrected_free(&store->corrected);
    if (store->accepted || store->dismissed) {
        if (db_is_in_transaction(&store->db))
            db_script(&store->db, "ROLLBACK");
        db_leave_log(&store->db, false);
        contention_end(&store->contention, store->dismissed);
    }
    bool appears = store->mode == STORE_WHOLE && store->keep;
    return db_close(&store->db, err) &&
           (!appears || replace_commit(&store->whole, OVERWRITE_REPLAYS, nullptr, err));
}

void store_free(store_t *store)
{
    if (!store)
        return;
    writer_free(store->writer);
    corrected_free(&store->corrected);
    db_close(&store->db, nullptr);
    output_discard(&store->whole);
    if (store->lock >= 0)
        run_file_unlock(store->lock);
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
