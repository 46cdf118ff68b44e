/* `lem-agent --devices`: runs a participant's devices for a program that does its bidding, on
 * standard input and output. The comment on Forecast in proto/lem.proto describes the exchange. */
#pragma once

#include "agent/client/session.h"
#include "agent/meter/metering.h"

/* Returns when standard input ends. `witness` may be zeroed. */
bool device_server_run(struct event_base *base, scenario_t *scenario, uint32_t participant,
                       const metering_t *metering, witness_t witness, err_t *err);
