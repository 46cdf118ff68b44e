#include "server/hub/peers.h"

#include "common/base/log.h"
#include "common/wire/frame.h"

struct peer {
    peers_t *peers;
    identity_t identity;
    const link_ops_t *ops;
    void *link;
    size_t position; /* in the list */
    uint32_t number;
    bool welcomed, closing, waiting;
    wishes_t wishes;
    bytes_t outbox;
    size_t sealed;    /* how much of the outbox the commit under way will release */
    bool sealed_last; /* nothing will follow that part */
};

struct peers {
    VEC(peer_t *) list;
    indices_t free_numbers;
    size_t waiting;
    bool urgent;
    arena_t arena;
};

peers_t *peers_new(void)
{
    return mem_new(peers_t, 1);
}

void peers_free(peers_t *peers)
{
    ASSERT(peers->list.n == 0);
    vec_free(&peers->list);
    vec_free(&peers->free_numbers);
    arena_free(&peers->arena);
    free(peers);
}

peer_t *peers_add(peers_t *peers, const identity_t *identity, const link_ops_t *ops, void *link)
{
    indices_t *unused = &peers->free_numbers;
    peer_t *peer = mem_new(peer_t, 1);
    *peer = (peer_t){peers,
                     *identity,
                     ops,
                     link,
                     .position = peers->list.n,
                     .number = unused->n ? unused->at[--unused->n] : (uint32_t)peers->list.n};
    vec_push(&peers->list, peer);
    return peer;
}

void peer_remove(peer_t *peer)
{
    peers_t *peers = peer->peers;
    peer_set_waiting(peer, false);
    peer_t *last = peers->list.at[--peers->list.n];
    peers->list.at[peer->position] = last;
    last->position = peer->position;
    vec_push(&peers->free_numbers, peer->number);
    vec_free(&peer->outbox);
    free(peer);
}

size_t peers_count(const peers_t *peers)
{
    return peers->list.n;
}

peer_t *peers_at(const peers_t *peers, size_t position)
{
    return peers->list.at[position];
}

const identity_t *peer_identity(const peer_t *peer)
{
    return &peer->identity;
}

uint32_t peer_number(const peer_t *peer)
{
    return peer->number;
}

wishes_t peer_wishes(const peer_t *peer)
{
    return peer->wishes;
}

void peer_welcome(peer_t *peer, wishes_t wishes)
{
    peer->wishes = wishes;
    peer->welcomed = true;
}

bool peer_is_welcomed(const peer_t *peer)
{
    return peer->welcomed;
}

void peer_close(peer_t *peer)
{
    peer->closing = peer->peers->urgent = true;
}

bool peer_is_closing(const peer_t *peer)
{
    return peer->closing;
}

void peer_refuse(peer_t *peer, const char *reason)
{
    if (peer->closing)
        return;
    log_warning("%s %s is refused: %s", role_names[peer->identity.role], peer->identity.name,
                reason);
    Lem__Refusal refusal = LEM__REFUSAL__INIT;
    refusal.reason = arena_text(peer_arena(peer), reason);
    Lem__DaemonMessage message = LEM__DAEMON_MESSAGE__INIT;
    message.body_case = LEM__DAEMON_MESSAGE__BODY_REFUSAL;
    message.refusal = &refusal;
    peer_send(peer, &message);
    peer_close(peer);
}

arena_t *peer_arena(peer_t *peer)
{
    return &peer->peers->arena;
}

void peer_send(peer_t *peer, const Lem__DaemonMessage *message)
{
    if (!peer->closing)
        frame_append(&peer->outbox, &message->base);
    arena_reset(peer_arena(peer));
}

void peer_send_event(peer_t *peer, const event_t *event, uint32_t seat)
{
    Lem__DaemonMessage message = LEM__DAEMON_MESSAGE__INIT;
    message.body_case = LEM__DAEMON_MESSAGE__BODY_EVENT;
    message.event = wire_from_event(peer_arena(peer), event);
    if (!message.event) {
        arena_reset(peer_arena(peer));
        return;
    }
    if (seat != NONE)
        wire_set(message.event, seat, seat);
    peer_send(peer, &message);
}

void peers_broadcast(peers_t *peers, const event_t *event)
{
    vec_each (peer, &peers->list) {
        if (!(*peer)->welcomed)
            continue;
        peer_send_event(*peer, event, NONE);
        if (event->type == EVENT_END)
            peer_close(*peer);
    }
}

size_t peer_backlog(const peer_t *peer)
{
    return peer->outbox.n;
}

void peer_set_waiting(peer_t *peer, bool waiting)
{
    peer->peers->waiting = peer->peers->waiting - peer->waiting + waiting;
    peer->waiting = waiting;
}

bool peers_are_waiting(const peers_t *peers)
{
    return peers->waiting > 0;
}

void peers_set_urgent(peers_t *peers)
{
    peers->urgent = true;
}

bool peers_are_urgent(const peers_t *peers)
{
    return peers->urgent;
}

void peers_seal(peers_t *peers)
{
    vec_each (peer, &peers->list) {
        (*peer)->sealed = (*peer)->outbox.n;
        (*peer)->sealed_last = (*peer)->closing;
        peer_set_waiting(*peer, false);
    }
    peers->urgent = false;
}

bool peer_release(peer_t *peer)
{
    if (peer->sealed) {
        peer->ops->send(peer->link, peer->outbox.at, peer->sealed);
        vec_remove(&peer->outbox, 0, peer->sealed);
        peer->sealed = 0;
    }
    if (peer->sealed_last)
        peer->ops->close(peer->link);
    return peer->sealed_last;
}
