/* How a web server's thread learns of the market. It asks the market's event loop for a copy, so
 * the market does nothing for it while nobody looks, and never waits for it. */
#pragma once

#include "common/wire/net.h"
#include "server/hub/hub.h"

typedef struct hub_channel hub_channel_t;

typedef struct {
    /* On the market's thread. `about` is the question's text. */
    void *(*take)(const hub_t *hub, const char *about);
    void (*release)(void *copy); /* which may be nullptr */
} copier_t;

/* On the market's thread. nullptr on failure. */
hub_channel_t *hub_channel_new(loop_t *loop, const hub_t *hub, copier_t copier, err_t *err);

/* On the other thread: a new copy, which the caller releases, or nullptr if the market has not
 * answered within seconds. `*cost_us` becomes the processor time that it took the market. */
void *hub_channel_ask(hub_channel_t *channel, const char *about, int64_t *cost_us);

/* On the market's thread, once its loop has ended: hub_channel_ask waits no more. */
void hub_channel_give_up(hub_channel_t *channel);

/* Once the other thread has ended. For both, `channel` may be nullptr. */
void hub_channel_free(hub_channel_t *channel);
