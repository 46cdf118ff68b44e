/* A participant's side of the protocol, without its socket: frames in, bytes out. It outlives its
 * connections. */
#pragma once

#include "agent/client/world.h"

/* A command that the daemon has not answered. */
typedef struct {
    uint64_t id;
    command_type_t type;
    int32_t slot;
    size_t size; /* of its frame */
} unanswered_t;

/* Sees each of the daemon's messages to a session, once the participant has taken it. */
typedef struct {
    void (*see)(void *context, const participant_t *participant, const Lem__DaemonMessage *message);
    void *context;
} witness_t;

typedef struct {
    participant_t participant;
    world_t world;     /* which the participant points at, so a session does not move in memory */
    witness_t witness; /* may be zeroed; if it is not, the Welcome has the seat's bill */
    bytes_t outbox;    /* for the caller to send and empty */
    bool welcomed;     /* on this connection */
    bool over;         /* the run has ended */
    err_t failure;     /* why it cannot go on, once that is so */
    VEC(unanswered_t) unanswered; /* by rising id */
    bytes_t frames;               /* theirs, one after another */
    membership_t membership;
    arena_t arena;
} session_t;

void session_init(session_t *session, const scenario_t *scenario, uint32_t participant);
void session_free(session_t *session);

/* Begins the conversation on a new connection. */
void session_greet(session_t *session);

/* A frame_fn, whose context is the session. False once it is over or has failed. */
bool session_receive(void *session, const uint8_t *body, size_t size);
