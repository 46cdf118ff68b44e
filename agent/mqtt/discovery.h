/* Declares a participant's topics to Home Assistant, as the sensors of one device. */
#pragma once

#include "agent/mqtt/broker.h"

typedef struct {
    const char *discovery; /* with which Home Assistant's topics begin */
    const char *prefix;    /* with which the participant's do */
    const char *status_topic;
    const char *name, *currency;
    bool has_schedule;
    bool may_heat; /* its scenario has the weather for a heat pump */
} discovery_t;

void discovery_publish(broker_t *broker, const discovery_t *device);
