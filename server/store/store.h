/* Writing a run: the journal, and the tables that follow from the exchange's events. Nothing is
 * certain to be on disk before a commit has ended. A failure sticks, and every commit
 * reports it. */
#pragma once

#include "server/store/journal.h"
#include "server/store/writer.h"

typedef struct store store_t;

typedef enum {
    STORE_LIVE,    /* resumes a run that exists; every commit is synced; others may read */
    STORE_STEPPED, /* the same without a thread: store_wait carries a commit out */
    STORE_WHOLE,   /* the file appears, synced, only when the finished run is closed */
    STORE_SCRATCH, /* in a temporary file; `path` is only its name in messages */
} store_mode_t;

/* The run at `path`. STORE_WHOLE will take the place of what is there (replace.h). The live modes
 * refuse a file that another daemon has, and need store_resume and store_accept next. If the file
 * has a run, `scenario` must be that run's. */
store_t *store_create(const char *path, store_mode_t mode, const scenario_t *scenario, err_t *err);

/* Commits and frees it. `store` may be nullptr. */
bool store_close(store_t *store, err_t *err);

/* The two above in halves, for a caller that must free the store even if its work is cut off (see
 * fatal.h). store_finish also reports a failure of the database during store_open. Without it,
 * store_free commits nothing more, and a STORE_WHOLE run leaves no file. */
store_t *store_new(store_mode_t mode, const scenario_t *scenario);
bool store_open(store_t *store, const char *path, err_t *err);
bool store_finish(store_t *store, err_t *err);
void store_free(store_t *store); /* `store` may be nullptr */

/* Before store_open: a run that is dismissed will be written to as well. */
void store_reopen(store_t *store);

/* Whether the file had no run as it was opened. */
bool store_was_new(const store_t *store);

/* Lets store_close keep a STORE_WHOLE run that has not reached its end. */
void store_keep(store_t *store);

/* Adds to the journal: a step before it is taken, and a command once it is accepted. */
void store_record(store_t *store, record_type_t type, const command_t *command);

/* In a live run, after an accepted COMMAND_ANNOUNCEMENT: see plans.h. */
void store_keep_plan(store_t *store, const exchange_t *exchange, const command_t *command);

/* exchange_submit, with the command recorded if it is accepted. `store` may be nullptr. */
static inline verdict_t store_submit(store_t *store, exchange_t *exchange, const command_t *command,
                                     err_t *why)
{
    verdict_t verdict = exchange_submit(exchange, command, why);
    if (store && verdict == VERDICT_ACCEPTED)
        store_record(store, RECORD_COMMAND, command);
    return verdict;
}

/* Takes each event of the exchange. */
void store_event(store_t *store, const event_t *event);

/* For rows that follow from no event. */
writer_t *store_writer(store_t *store);

/* Begins to commit all that was recorded, once the last commit has ended. */
void store_begin_commit(store_t *store);
bool store_is_committing(store_t *store);

/* Readable from the end of a commit until the next store_is_committing. */
int store_descriptor(const store_t *store);

/* Waits until no commit is under way. */
bool store_wait(store_t *store, err_t *err);

/* For a driver that never waits for the disk, between slots: begins a commit if it is worth it. */
bool store_commit(store_t *store, err_t *err);

/* Whether so much waits for a commit that the market should wait too. */
bool store_is_behind(const store_t *store);

/* The database with all that was recorded, committed or not. Good until the next commit begins. */
db_t *store_read(store_t *store);

/* See recall_fn in exchange.h. */
bool store_recall(store_t *store, int32_t slot, uint32_t participant, settled_t *settled);

/* Reads all entries of a settled slot at once, which makes recalling them faster. */
void store_expect(store_t *store, int32_t slot);

/* ---- Resuming ---- */

/* Between two slots: keeps the exchange's state, so that resuming starts here. */
void store_snapshot(store_t *store, exchange_t *exchange);

/* Brings a new exchange to where the stored run stands, if there is one. The exchange emits again
 * the events since the last snapshot, which must reach store_event as ever. It fails unless
 * their amounts are the stored ones. */
bool store_resume(store_t *store, exchange_t *exchange, err_t *err);

/* All checks have passed, and the daemon will go on with this run. Until then nothing is committed,
 * so a run that is refused stays as it was. An older file is copied now, and migrated. */
bool store_accept(store_t *store, err_t *err);

/* Whether the run has ended and store_dismiss was called: nobody waits to hear of its end. */
bool store_is_dismissed(const store_t *store);
void store_dismiss(store_t *store);

/* The clock that the run was last on. Zeroes stand for lockstep. */
typedef struct {
    bool real;
    ratio_t speed;     /* of a fast clock */
    int64_t origin_ms; /* when that opened slot 0, in Unix time */
} stored_clock_t;

stored_clock_t store_clock(const store_t *store);
void store_set_clock(store_t *store, stored_clock_t clock);
