/* `lem-agent --mqtt`: joins a broker to the participants of a process. */
#pragma once

#include "agent/client/session.h"
#include "agent/meter/metering.h"

typedef struct mqtt mqtt_t;

/* Reads the file at `path`, and connects once the loop runs. If the file has sources, this opens
 * `metering` for their participants, with `schedule` as for metering_open. nullptr on failure. */
mqtt_t *mqtt_open(struct event_base *base, const char *path, const scenario_t *scenario,
                  const indices_t *participants, metering_t *metering, const char *schedule,
                  err_t *err);

/* For the session of each of those participants. A zeroed one if `mqtt` is nullptr. */
witness_t mqtt_witness(mqtt_t *mqtt);

/* After the sessions have ended, and before the metering is closed. */
void mqtt_close(mqtt_t *mqtt);
