/* Reading a run back. Failures stick to the db_t. */
#pragma once

#include "server/store/db.h"
#include "server/store/journal.h"

/* Whether the file begins like a database, and so is no scenario. */
bool recorded_is_run(const char *path);

/* Fails if the run has rules that this lem does not know. Its rows can then be read, but not
 * computed again or added to. */
bool recorded_rules_are_known(db_t *db, err_t *err);

/* The stored scenario with `sets` applied, its changes, its end and its version of the rules, but
 * without its series. The run need not be migrated. Call scenario_free in any case. */
bool recorded_scenario(db_t *db, const texts_t *sets, scenario_t *scenario, err_t *err);

/* Emits the stored segments, trades, orders, entries, shares and results, table by table, and the
 * end if there is one. Rows that do not fit the scenario are a failure. */
bool recorded_events(db_t *db, const scenario_t *scenario, event_fn *emit, void *context);

/* The same for the rows of one table that meet an SQL condition, with `values` for its parameters.
 * They come in the order of the key by which SQLite
 * finds them. */
bool recorded_events_where(db_t *db, const scenario_t *scenario, const char *table,
                           const char *condition, const int64_t *values, event_fn *emit,
                           void *context);

/* Hands over the records of the journal's batches after the one with the id `after`. */
bool recorded_journal(db_t *db, int64_t after, const scenario_t *scenario, record_fn *take,
                      void *context, err_t *err);

/* Hands over the records in one column of a row. */
bool recorded_records(sqlite3_stmt *row, int column, const scenario_t *scenario, record_fn *take,
                      void *context, err_t *err);

/* What stands for a participant in a slot, up to that posting. False if it has no entry. `*query`
 * begins as nullptr, and keeps a statement for the next call; the caller finalises it. */
bool recorded_settled(db_t *db, sqlite3_stmt **query, int32_t slot, uint32_t participant,
                      int64_t posting, settled_t *settled);

/* Sums all of a participant's entries. */
entry_t recorded_bill(db_t *db, uint32_t participant);
