/* `lem-agent --devices`: runs a participant's devices for a program that does its bidding, on
 * standard input and output. The comment on Forecast in proto/lem.proto describes the exchange. */
#pragma once

#include "agent/meter/metering.h"

/* Returns when standard input ends. */
bool device_server_run(struct event_base *base, scenario_t *scenario, uint32_t participant,
                       const metering_t *metering, err_t *err);
