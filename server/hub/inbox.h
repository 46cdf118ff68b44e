/* Messages that wait for the end of a commit. A Hello and a late reading need the database, which
 * is the writer's while it commits. Rather than wait for the disk with all peers unheard, the hub
 * keeps such a message, and those that follow it from the same peer. */
#pragma once

#include "common/wire/frame.h"
#include "server/exchange/exchange.h"
#include "server/hub/peers.h"

typedef struct inbox inbox_t;

inbox_t *inbox_new(void);
void inbox_free(inbox_t *inbox);

/* Whether taking the message at that moment would read the database. */
bool inbox_needs_database(const Lem__ClientMessage *message, moment_t now);

void inbox_keep(inbox_t *inbox, const peer_t *peer, const uint8_t *body, size_t size);

/* How many bytes are kept for the peer. */
size_t inbox_size(const inbox_t *inbox, const peer_t *peer);

/* Hands over the peer's frames in the order in which they came, and forgets them. */
void inbox_take(inbox_t *inbox, const peer_t *peer, frame_fn *take, void *context);

void inbox_forget(inbox_t *inbox, const peer_t *peer);
