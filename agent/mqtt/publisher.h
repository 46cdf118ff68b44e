/* What one participant tells the broker of its market; docs/mqtt.md lists the topics. */
#pragma once

#include "agent/mqtt/broker.h"
#include "agent/participant/followed.h"
#include "common/wire/wire.h"

typedef struct publisher publisher_t;

/* Its topics begin with `prefix`. */
publisher_t *publisher_new(broker_t *broker, const scenario_t *scenario, const char *prefix);
void publisher_free(publisher_t *publisher);

/* For each of the daemon's messages to the participant. */
void publisher_see(publisher_t *publisher, const Lem__DaemonMessage *message);

/* As a slot's delivery begins. It is published with the message that has brought it about. */
void publisher_plan(publisher_t *publisher, const planned_t *plan);
