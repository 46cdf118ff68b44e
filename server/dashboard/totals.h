/* The indicators of a run that is still being written, kept up by reading only what is new in its
 * database. So the daemon sums nothing while nobody looks, and a resumed run is counted whole. */
#pragma once

#include "server/exchange/indicators.h"
#include "server/store/db.h"

/* A zeroed one has read nothing. It must not be moved. */
typedef struct {
    scenario_t scenario;
    int64_t changes; /* stored_changes_count, as that was read */
    indicators_t indicators;
    bool complete; /* else totals_update ran out of time, and there is more to read */
    /* What is read: slots' orders and results, their settlements, corrections, and trades. */
    int64_t closed, settled, posting;
    int64_t trade_slot, trades_in_slot;
} totals_t;

/* Reads on for up to about a second. After a failure it starts afresh the next time. */
bool totals_update(totals_t *totals, db_t *db, err_t *err);

void totals_free(totals_t *totals);
