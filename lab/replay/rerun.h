/* A recorded run's journal, given to a new exchange. */
#pragma once

#include "server/exchange/indicators.h"
#include "server/store/differences.h"
#include "server/store/store.h"

/* The stored scenario with its prices, and with `sets` applied unless they change the clock or who
 * takes part. Call scenario_free in any case. */
bool rerun_load(db_t *db, const texts_t *sets, scenario_t *scenario, err_t *err);

typedef struct {
    indicators_t *indicators;
    store_t *store; /* or nullptr */
    /* The rules may be others than the recorded ones. Then a command may be rejected, and closure
     * may take other rounds. Otherwise either means that the journal is wrong. */
    bool what_if;
} rerun_options_t;

/* Runs as far as the journal goes. */
bool rerun_journal(db_t *db, const scenario_t *scenario, rerun_options_t options, err_t *err);

/* Runs it into a temporary file, and compares the two. Differences are no failure. */
bool rerun_audit(db_t *db, const scenario_t *scenario, indicators_t *indicators,
                 differences_t *differences, err_t *err);
