/* A whole market in one process: the exchange and its participants, joined by function calls. */
#pragma once

#include "server/exchange/indicators.h"
#include "server/store/store.h"

/* Reads a scenario with all its series, and reports every problem that the exchange or a
 * participant would have with it. Call scenario_free in any case. */
bool simulation_load(scenario_t *scenario, const char *path, const texts_t *sets, err_t *err);

typedef struct {
    indicators_t *indicators;
    store_t *store;    /* or NULL */
    event_fn *observe; /* sees every event; or NULL */
    void *context;
    bool show_progress;
} simulation_options_t;

/* Runs a loaded scenario to its end. Fails if the store does. */
bool simulation_run(const scenario_t *scenario, simulation_options_t options, err_t *err);
