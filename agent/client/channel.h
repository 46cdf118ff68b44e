/* What goes over one connection, without its socket: a participant's session, or those of a
 * gateway. Each session believes that it has the connection, and seat 0, to itself. */
#pragma once

#include "agent/client/session.h"

typedef struct {
    session_t *sessions; /* by seat; not owned */
    size_t count;
    bool gateway;
    bytes_t outbox;       /* for the caller to send and empty */
    int64_t heartbeat_ms; /* 0 until this connection is welcomed */
    size_t ended;         /* sessions */
    bool over;            /* all have */
    err_t failure;        /* why it cannot go on, once that is so */
    arena_t arena;
    bytes_t frame;
} channel_t;

/* Begins the conversation on a new connection. */
void channel_greet(channel_t *channel);

/* A frame_fn, whose context is the channel. False once it is over or has failed. */
bool channel_receive(void *channel, const uint8_t *body, size_t size);

void channel_free(channel_t *channel);
