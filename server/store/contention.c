#include "server/store/contention.h"

#include "common/base/log.h"
#include "common/base/service.h"

enum { PAUSE_MS = 10, PAUSES_A_SECOND = 1000 / PAUSE_MS };
enum { FIRST_WARNING_S = 2, NEXT_WARNING_S = 60, STOPPING_PATIENCE_S = 3 };

/* A checkpoint is due where SQLite would make it. A log that has begun anew is cut back to 8 MiB.
 */
enum { CHECKPOINT_PAGES = 1000, LONG_LOG_PAGES = 4096, PAGES_A_MEBIBYTE = 256 };

/* SQLite calls this each time that it finds the file locked, and gives up on 0. */
static int wait_for_lock(void *context, int pauses)
{
    contention_t *contention = context;
    int seconds = pauses / PAUSES_A_SECOND;
    contention->gave_up |= seconds >= STOPPING_PATIENCE_S && service_is_stopping();
    if (contention->gave_up)
        return false;
    if (pauses % PAUSES_A_SECOND == PAUSES_A_SECOND / 2)
        service_notify("WATCHDOG=1"); /* a restart would only wait for the same lock */
    if (pauses % (NEXT_WARNING_S * PAUSES_A_SECOND) == FIRST_WARNING_S * PAUSES_A_SECOND)
        log_warning("another program has locked %s for %d s; the market waits until it lets go",
                    contention->db->name, seconds);
    sqlite3_sleep(PAUSE_MS);
    return true;
}

/* One that fails loses nothing, and is tried again after the next commit. */
void contention_checkpoint(contention_t *contention)
{
    sqlite3_wal_checkpoint(contention->db->handle, "main");
}

static int after_commit(void *context, sqlite3 *handle, const char *schema, int pages)
{
    contention_t *contention = context;
    const char *name = contention->db->name;
    if (pages < contention->log_pages && contention->warns_above > LONG_LOG_PAGES) {
        log_info("the log of %s is short again", name);
        contention->warns_above = LONG_LOG_PAGES;
    }
    contention->log_pages = pages;
    if (pages < CHECKPOINT_PAGES)
        return SQLITE_OK;
    int moved = 0;
    sqlite3_wal_checkpoint_v2(handle, schema, SQLITE_CHECKPOINT_PASSIVE, nullptr, &moved);
    if (pages > contention->warns_above && moved < pages) {
        log_warning("the log of %s has grown to %d MiB, and grows on while another program keeps "
                    "a reading transaction open",
                    name, pages / PAGES_A_MEBIBYTE);
        contention->warns_above = (int)MIN(INT64_C(2) * pages, INT32_MAX);
    }
    return SQLITE_OK;
}

void contention_begin(contention_t *contention, db_t *db)
{
    *contention = (contention_t){db, .warns_above = LONG_LOG_PAGES};
    if (db_ok(db, nullptr) &&
        db_check(db, sqlite3_busy_handler(db->handle, wait_for_lock, contention)))
        sqlite3_wal_hook(db->handle, after_commit, contention);
    db_script(db, "PRAGMA journal_size_limit = 8388608");
}

/* SQLite does not wait for every lock that a change of mode needs, so the callers try again. */
static int set_mode(db_t *db, const char *pragma)
{
    return db_ok(db, nullptr) ? sqlite3_exec(db->handle, pragma, nullptr, nullptr, nullptr)
                              : SQLITE_ERROR;
}

bool contention_enter_wal(contention_t *contention)
{
    int code = SQLITE_OK;
    for (int pauses = 0;
         (code = set_mode(contention->db, "PRAGMA journal_mode = WAL")) == SQLITE_BUSY &&
         wait_for_lock(contention, pauses);)
        pauses++;
    return db_check(contention->db, code);
}

static int leave_wal(db_t *db)
{
    int code = SQLITE_BUSY;
    for (int pauses = 0; pauses < PAUSES_A_SECOND; pauses++) {
        code = set_mode(db, "PRAGMA journal_mode = DELETE");
        if (code != SQLITE_BUSY)
            break;
        sqlite3_sleep(PAUSE_MS);
    }
    return code;
}

void contention_end(contention_t *contention, bool finished)
{
    db_t *db = contention->db;
    if (!db_ok(db, nullptr) ||
        !db_check(db, sqlite3_busy_timeout(db->handle, 1000 * STOPPING_PATIENCE_S)))
        return;
    int pages = 0;
    int moved = 0;
    int code =
        sqlite3_wal_checkpoint_v2(db->handle, "main", SQLITE_CHECKPOINT_TRUNCATE, &pages, &moved);
    if (code != SQLITE_OK && (pages < 0 || moved < pages)) {
        log_warning("the end of the run is still in the log of %s, so keep the -wal file with "
                    "it until lem or lemd has opened the run again: %s",
                    db->name,
                    code == SQLITE_BUSY ? "another program keeps a transaction open"
                                        : sqlite3_errstr(code));
    } else if (finished && leave_wal(db) != SQLITE_OK) {
        log_warning("%s is whole, but stays in WAL mode while another program has it open; the "
                    "same command ends that later",
                    db->name);
    }
}
