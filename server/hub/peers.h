/* The hub's peers and their output. A message waits in its peer's outbox until a commit has put
 * all that it tells of on disk: the outboxes are *sealed* as a commit begins, and what was sealed
 * is *released* as it ends. */
#pragma once

#include "common/tls/credentials.h"
#include "common/wire/wire.h"

typedef struct peers peers_t;
typedef struct peer peer_t;

/* How a peer is reached. Only peer_release calls these. */
typedef struct {
    void (*send)(void *link, const uint8_t *bytes, size_t size);
    /* Ends the connection once all is sent. The peer is gone: do not detach it. */
    void (*close)(void *link);
} link_ops_t;

peers_t *peers_new(void);
void peers_free(peers_t *peers); /* none may be left */

peer_t *peers_add(peers_t *peers, const identity_t *identity, const link_ops_t *ops, void *link);

/* Frees the peer. The last one in the list takes its position. */
void peer_remove(peer_t *peer);

size_t peers_count(const peers_t *peers);
peer_t *peers_at(const peers_t *peers, size_t position);

const identity_t *peer_identity(const peer_t *peer);

/* A small number that no other peer has at the same time. The other parts of the hub keep their
 * state for each peer under it. */
uint32_t peer_number(const peer_t *peer);

/* What its Hello has asked for, of all Welcomes and in between. */
typedef struct {
    bool updates, bills;
} wishes_t;

/* Once welcomed, a peer gets the events that are for everyone. */
void peer_welcome(peer_t *peer, wishes_t wishes);
wishes_t peer_wishes(const peer_t *peer);
bool peer_is_welcomed(const peer_t *peer);

/* The peer gets what is in its outbox, and no more. Then its link is closed. */
void peer_close(peer_t *peer);
bool peer_is_closing(const peer_t *peer);

/* Tells the peer why, and closes it. */
void peer_refuse(peer_t *peer, const char *reason);

/* Memory in which to build the next message. Sending that message frees it. */
arena_t *peer_arena(peer_t *peer);

void peer_send(peer_t *peer, const Lem__DaemonMessage *message);

/* Sends an event, unless it is only for the record. `seat` is NONE if it is for no participant. */
void peer_send_event(peer_t *peer, const event_t *event, uint32_t seat);

/* Sends an event to all that are welcomed, and closes them if it is the end. */
void peers_broadcast(peers_t *peers, const event_t *event);

/* How many bytes are in its outbox. */
size_t peer_backlog(const peer_t *peer);

/* A waiting peer can do nothing until it hears from us, so a commit should come soon. */
void peer_set_waiting(peer_t *peer, bool waiting);
bool peers_are_waiting(const peers_t *peers);

/* Output is urgent if the next commit should begin at once. */
void peers_set_urgent(peers_t *peers);
bool peers_are_urgent(const peers_t *peers);

/* As a commit begins. Afterwards nothing is urgent, and no peer is waiting. */
void peers_seal(peers_t *peers);

/* As that commit ends. True if the peer's link is closed, so that the peer must be removed. */
bool peer_release(peer_t *peer);
