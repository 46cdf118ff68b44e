/* How the web server's thread gets a status of the market. It asks the market's event loop for one,
 * so the market does nothing for it while nobody looks, and never waits for it. */
#pragma once

#include "common/wire/net.h"
#include "server/dashboard/status.h"

typedef struct channel status_channel_t;

/* On the market's thread. NULL on failure. */
status_channel_t *status_channel_new(loop_t *loop, const hub_t *hub, err_t *err);

/* On the other thread: a recent status, valid until the next call, or NULL if the market has not
 * answered within seconds. However often it is called, statuses take a small part of the market's
 * time. */
const status_t *status_channel_ask(status_channel_t *channel);

/* On the market's thread, once its loop has ended: status_channel_ask waits no more. */
void status_channel_give_up(status_channel_t *channel);

/* Once the other thread has ended. `channel` may be NULL. */
void status_channel_free(status_channel_t *channel);
