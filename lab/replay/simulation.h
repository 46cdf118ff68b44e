/* A whole market in one process: the exchange and its participants, joined by function calls. */
#pragma once

#include "agent/participant/participant.h"
#include "server/exchange/indicators.h"
#include "server/store/store.h"

/* Reads a scenario with all its series, and reports every problem that the exchange or a
 * participant would have with it. Call scenario_free in any case. */
bool simulation_load(scenario_t *scenario, const char *path, const texts_t *sets, err_t *err);

/* The same without the warnings, for a caller that has given them already. */
bool simulation_load_quietly(scenario_t *scenario, const char *path, const texts_t *sets,
                             err_t *err);

/* Whether a loaded scenario can be simulated: one without a duration needs series that end. */
bool simulation_has_end(const scenario_t *scenario, err_t *err);

typedef struct simulation simulation_t;

typedef struct {
    indicators_t *indicators;
    store_t *store;    /* or nullptr */
    event_fn *observe; /* sees every event; or nullptr */
    void *context;
} simulation_options_t;

/* For a loaded scenario that has an end. It stands before the first slot. */
simulation_t *simulation_new(const scenario_t *scenario, simulation_options_t options);
void simulation_free(simulation_t *simulation); /* `simulation` may be nullptr */

/* Sets the store before the first step, or takes it away with nullptr at any time. */
void simulation_set_store(simulation_t *simulation, store_t *store);

/* Before the first step: the caller will place this participant's orders and answer its signals, as
 * if it had the strategy `external`. Its devices and its meter go on as ever. */
void simulation_hand_over(simulation_t *simulation, uint32_t participant);
bool simulation_is_handed_over(const simulation_t *simulation, uint32_t participant);

/* Takes a step of the exchange, which is not over, and lets the participants answer it. Fails if
 * the store does, and then no step is taken. */
bool simulation_step(simulation_t *simulation, err_t *err);

/* Gives the exchange a command of the caller's. A participant's gets its next id. */
bool simulation_submit(simulation_t *simulation, command_t command, err_t *why);

const exchange_t *simulation_exchange(const simulation_t *simulation);
const participant_t *simulation_participant(const simulation_t *simulation, uint32_t participant);

/* Runs a loaded scenario to its end. Fails if it has none, or if the store does. */
bool simulation_run(const scenario_t *scenario, simulation_options_t options, err_t *err);
