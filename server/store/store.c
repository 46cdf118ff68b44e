/* The store's file, its journal and its commits. */

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/text.h"
#include "server/store/recorded.h"
#include "server/store/store_state.h"

enum {
    LONGEST_BATCH_BYTES = 1 << 20,    /* a longer one becomes a row without waiting for a commit */
    WORTH_A_COMMIT_BYTES = 256 << 10, /* where nobody waits for one */
    LONGEST_BACKLOG_BYTES = 64 << 20,
};

static bool is_live(const store_t *store)
{
    return store->mode == STORE_LIVE || store->mode == STORE_STEPPED;
}

/* A descriptor that holds the file's lock, or -1. SQLite's own locks are of another kind, and go
 * when any descriptor of the file is closed, so this one must outlast the connection. */
static int lock_file(const char *path, int flags, err_t *err)
{
    int fd = open(path, flags | O_CLOEXEC | O_NONBLOCK, 0666);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0)
        err_add(err, "cannot write %s: %s", path, strerror(errno));
    else if (!S_ISREG(status.st_mode))
        err_add(err, "cannot write %s: it is not an ordinary file", path);
    else if (flock(fd, LOCK_EX | LOCK_NB) == 0)
        return fd;
    else if (errno == EWOULDBLOCK)
        err_add(err, "%s is in use by another lemd, which is still running", path);
    else
        err_add(err, "cannot lock %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

static bool is_unlocked(const char *path, err_t *err)
{
    if (!files_exist(path))
        return true;
    int fd = lock_file(path, O_RDONLY, err);
    if (fd >= 0)
        close(fd);
    return fd >= 0;
}

static bool open_file(store_t *store, const char *path, err_t *err)
{
    const char *file = path;
    if (store->mode == STORE_SCRATCH) {
        file = "";
    } else if (store->mode == STORE_WHOLE) {
        if (!is_unlocked(path, err) || !output_open(&store->whole, path, 0666, err))
            return false;
        file = store->whole.draft;
    } else if ((store->lock = lock_file(path, O_RDWR | O_CREAT, err)) < 0) {
        return false;
    }
    db_t *db = &store->db;
    db_open(db, file, path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    db_script(db, is_live(store) ? "PRAGMA synchronous = FULL"
                                 : "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF");
    db_migrate(db); /* first, because it refuses a file that is not ours to change */
    return is_live(store) ? db_script(db, "PRAGMA journal_mode = WAL") : db_ok(db, NULL);
}

/* A crash may have come before the first commit, and then the file holds no run yet. */
static bool open_run(store_t *store, err_t *err)
{
    if (db_number(&store->db, "SELECT count(*) FROM run"))
        return resume_open(store, err);
    tables_begin(store);
    store_begin_commit(store);
    return !is_live(store) || store_wait(store, NULL);
}

store_t *store_create(const char *path, store_mode_t mode, const scenario_t *scenario, err_t *err)
{
    store_t *store = mem_new(store_t, 1);
    *store = (store_t){.mode = mode, .lock = -1, .scenario = scenario, .slot = -1};
    if (open_file(store, path, err) &&
        (store->writer = writer_new(&store->db, mode != STORE_STEPPED, err)) &&
        open_run(store, err))
        return store;
    store_close(store, err);
    return NULL;
}

void store_end_batch(store_t *store)
{
    if (store->batch.n)
        writer_do(store->writer, "INSERT INTO journal VALUES (?, ?, ?)", "lib", ++store->batches,
                  store->batch_slot, store->batch.at, store->batch.n);
    store->batch.n = 0;
}

/* The command alone, as the journal has it. */
static const bytes_t *record_of(store_t *store, const command_t *command)
{
    store->record.n = 0;
    journal_append(&store->record, &store->scratch, RECORD_COMMAND, command);
    return &store->record;
}

void store_keep_reading(store_t *store, const command_t *command)
{
    const bytes_t *record = record_of(store, command);
    writer_do(store->writer,
              "INSERT INTO last_readings VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET slot = ?2, "
              "record = ?3 WHERE slot <= ?2",
              "iib", (int)command->participant, command->slot, record->at, record->n);
}

void store_record(store_t *store, record_type_t type, const command_t *command)
{
    if (store->batch.n == 0)
        store->batch_slot = store->slot;
    journal_append(&store->batch, &store->scratch, type, command);
    if (store->batch.n > LONGEST_BATCH_BYTES)
        store_end_batch(store);
    if (type != RECORD_COMMAND || command->type == COMMAND_ORDERS)
        return;
    if (command->type == COMMAND_READING && is_live(store))
        store_keep_reading(store, command);
    if (exchange_is_standing(command->type)) {
        const bytes_t *record = record_of(store, command);
        writer_do(store->writer, "INSERT INTO standing VALUES (?, ?, ?)", "lib", ++store->standing,
                  store->slot, record->at, record->n);
    }
}

void store_begin_commit(store_t *store)
{
    store_end_batch(store);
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
    store_end_batch(store);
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
    db_t *db = store_read(store);
    sqlite3_stmt *query = db_query(
        db,
        "SELECT slot, account, 0, max(status), sum(cost), sum(market_cost), sum(baseline_cost), "
        "sum(meter), sum(demand), sum(generation), sum(bought), sum(sold), sum(import), "
        "sum(export), max(islanded), sum(confirmed), sum(unconfirmed), sum(unread) "
        "FROM ledger WHERE slot = ? AND account = ? AND posting <= ? GROUP BY slot, account",
        "iil", slot, (int)participant, store->posting);
    bool found = db_next(db, query);
    if (found)
        *sum = recorded_entry(query);
    sqlite3_finalize(query);
    return found;
}

static bool remove_file(const char *path, const char *suffix, err_t *err)
{
    char *name = text_format("%s%s", path, suffix);
    bool ok = unlink(name) == 0 || errno == ENOENT ||
              err_add(err, "cannot remove %s: %s", name, strerror(errno));
    free(name);
    return ok;
}

/* SQLite would apply an old file's log to a new file of the same name. */
static bool remove_log(const char *path, err_t *err)
{
    return remove_file(path, "-wal", err) && remove_file(path, "-shm", err) &&
           remove_file(path, "-journal", err);
}

bool store_remove(const char *path, err_t *err)
{
    return is_unlocked(path, err) && remove_file(path, "", err) && remove_log(path, err);
}

void store_keep(store_t *store)
{
    store->keep = true;
}

bool store_close(store_t *store, err_t *err)
{
    if (!store)
        return true;
    if (store->writer)
        store_begin_commit(store);
    writer_free(store->writer);
    bool appears = store->mode == STORE_WHOLE && store->keep;
    if (appears)
        db_script(&store->db, "PRAGMA journal_mode = WAL");
    bool ok = db_close(&store->db, err);
    if (ok && appears)
        ok = is_unlocked(store->whole.path, err) && remove_log(store->whole.path, err) &&
             output_commit(&store->whole, err);
    output_discard(&store->whole);
    if (store->lock >= 0)
        close(store->lock);
    vec_free(&store->batch);
    vec_free(&store->record);
    vec_free(&store->mechanisms);
    arena_free(&store->names);
    arena_free(&store->scratch);
    free(store);
    return ok;
}
