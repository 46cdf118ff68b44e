/* Opens a connection to the broker. libmosquitto blocks while it looks up a name and connects, so
 * that happens on a thread, which has the client to itself until it is done. */
#pragma once

#include <event2/event.h>

#include "agent/mqtt/libmosquitto.h"
#include "agent/mqtt/settings.h"

typedef struct dial dial_t;

/* Gets the client back, with what mosquitto_connect returned and its errno. */
typedef void dialed_fn(void *context, struct mosquitto *client, int result, int number);

/* Takes over the client. The dial frees itself before it calls `done`. nullptr, with errno set and
 * the client still the caller's, if no thread can be started. */
dial_t *dial_start(struct event_base *base, struct mosquitto *client,
                   const broker_settings_t *settings, dialed_fn *done, void *context);

/* Gives it up, and its client too. `dial` may be nullptr. */
void dial_abandon(dial_t *dial);
