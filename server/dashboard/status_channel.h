/* How the web server's thread gets a sight of the market. It asks the market's event loop for one,
 * so the market does nothing for it while nobody looks, and never waits for it. */
#pragma once

#include "common/wire/net.h"
#include "server/dashboard/status.h"

typedef struct lookout lookout_t;

/* On the market's thread. NULL on failure. */
lookout_t *lookout_new(loop_t *loop, const hub_t *hub, err_t *err);

/* On the other thread: a recent sight, valid until the next call, or NULL if the market has not
 * answered within seconds. However often it is called, sights take a small part of the market's
 * time. */
const sight_t *lookout_see(lookout_t *lookout);

/* On the market's thread, once its loop has ended: lookout_see waits no more. */
void lookout_give_up(lookout_t *lookout);

/* Once the other thread has ended. `lookout` may be NULL. */
void lookout_free(lookout_t *lookout);
