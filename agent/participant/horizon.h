/* What a participant knows of the slots from the open one on. */
#pragma once

#include "agent/control/lookahead.h"
#include "agent/participant/participant.h"

/* The load less generation that it expects in each, as far as its horizon, the run and its own
 * series reach. It expects `surplus` in the first. */
void horizon_list_uses(const participant_t *participant, energy_t surplus, numbers_t *uses);

/* All that a plan for those slots needs. It points at `uses`, and at `prices`, which it fills. */
horizon_t horizon_describe(const participant_t *participant, const numbers_t *uses,
                           tariff_prices_t *prices);
