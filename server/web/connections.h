/* The connections of a web server, and what each may take. libevent 2.1 neither counts them nor
 * limits what they buffer, and its time-out never ends one that sends a byte now and then. */
#pragma once

#include <event2/bufferevent.h>

#include "common/wire/net.h"

enum { CONNECTION_INPUT_BYTES = 64 * 1024 }; /* that may wait to be read */

typedef struct connections connections_t;

/* It stops and starts the `sockets`, which outlive it, so that at most `most` are open. */
connections_t *connections_new(struct event_base *base, const sockets_t *sockets, size_t most);

/* One that has just been accepted, and that libevent's web server is about to take over. */
void connections_add(connections_t *connections, struct bufferevent *connection);

/* It has made a request, and so has its time again. */
void connections_renew(connections_t *connections, const struct bufferevent *connection);

/* Accepts nothing for a moment, as after a failure to accept. */
void connections_rest(connections_t *connections);

/* Once the web server is freed, and before its loop is. */
void connections_free(connections_t *connections);
