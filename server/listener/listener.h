/* The hub on a network: TLS connections and timers in an event loop. */
#pragma once

#include "common/tls/tls.h"
#include "common/wire/net.h"
#include "server/hub/hub.h"
#include "server/listener/limits.h"

typedef struct listener listener_t;

/* Binds the address, or all that a name has. nullptr on failure. */
listener_t *listener_new(loop_t *loop, const address_t *address, SSL_CTX *tls,
                         const limits_t *limits, err_t *err);
void listener_free(listener_t *listener);

/* The first of them, with the port that was chosen, if 0 was asked for. */
address_text_t listener_address(const listener_t *listener);

/* Serves until the run is over, a signal ends the loop, or the hub fails. `clock` is the one that
 * the hub's pace is on. Afterwards the hub has no peers. */
bool listener_serve(listener_t *listener, hub_t *hub, clockid_t clock, err_t *err);
