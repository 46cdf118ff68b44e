/* Participants that the scenario did not list when the run began. A newcomer is first added to the
 * stored scenario as not active, and then joins by a journalled command like any other. So whatever
 * reads the run later knows all participants from its start. */
#pragma once

#include "common/wire/wire.h"
#include "server/store/store.h"

/* Lists one who is about to join in `scenario`, the exchange and the store. `scenario` must not
 * have it yet. A failure changes nothing. */
bool newcomers_list(scenario_t *scenario, exchange_t *exchange, store_t *store,
                    const Lem__Join *join, err_t *why);

/* For one that `scenario` lists already: fails if it brings other keys than those. A run has one
 * row for all of a participant's stays, so a new row would change the past. */
bool newcomers_is_unchanged(const scenario_t *scenario, const Lem__Join *join, err_t *why);
