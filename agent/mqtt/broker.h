/* The connection to an MQTT broker, which is made again whenever it is lost. Nothing here waits,
 * but for broker_free. */
#pragma once

#include <event2/event.h>

#include "agent/mqtt/settings.h"

typedef struct broker broker_t;

typedef struct {
    /* `is_old` if the broker had kept the message: retained, or for an earlier connection. The
     * broker is told of its arrival only after this has returned. */
    void (*take)(void *context, const char *topic, const void *payload, size_t size, bool is_old);
    void (*interrupt)(void *context); /* the connection is lost */
    void *context;
} broker_listener_t;

/* Connects once the loop runs. `status_topic` says online or offline, unless it is nullptr. Returns
 * nullptr if libmosquitto is missing. */
broker_t *broker_new(struct event_base *base, const broker_settings_t *settings,
                     const char *status_topic, broker_listener_t listener, err_t *err);

/* Runs the loop for two seconds at most, to send what waits. */
void broker_free(broker_t *broker);

/* Before the loop runs. With `wants_backlog`, the broker keeps the topic's messages while the agent
 * is away. The topic must outlive the broker. */
void broker_subscribe(broker_t *broker, const char *topic, bool wants_backlog);

/* Takes over `payload`. */
void broker_publish(broker_t *broker, const char *topic, json_t *payload, bool is_retained);

/* Sends the last message of each retained topic again. */
void broker_repeat_retained(broker_t *broker);
