/* Messages wait in each peer's outbox until the store has committed. */

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/wire/frame.h"
#include "server/hub/hub_state.h"

void outbox_put(hub_t *hub, peer_t *peer, const Lem__DaemonMessage *message)
{
    if (!peer->closing)
        frame_append(&peer->outbox, &message->base);
    arena_reset(&hub->sent);
}

void outbox_event(hub_t *hub, peer_t *peer, const event_t *event)
{
    Lem__DaemonMessage message = LEM__DAEMON_MESSAGE__INIT;
    message.body_case = LEM__DAEMON_MESSAGE__BODY_EVENT;
    message.event = wire_from_event(&hub->sent, event);
    if (!message.event) {
        arena_reset(&hub->sent);
        return;
    }
    if (event->participant != NONE)
        wire_set(message.event, seat, hub->seats.at[event->participant].number);
    outbox_put(hub, peer, &message);
}

void outbox_route(hub_t *hub, const event_t *event)
{
    if (event->type == EVENT_TICK) {
        seats_tick(hub, event->tick);
    } else if (event->participant != NONE) {
        peer_t *peer = hub->seats.at[event->participant].peer;
        if (peer)
            outbox_event(hub, peer, event);
    } else if (event->type == EVENT_OPENING || event->type == EVENT_RESULTS ||
               event->type == EVENT_END) {
        vec_each (peer, &hub->peers) {
            if (!(*peer)->welcomed)
                continue;
            outbox_event(hub, *peer, event);
            (*peer)->closing |= event->type == EVENT_END;
        }
    }
}

void outbox_set_waiting(hub_t *hub, peer_t *peer, bool waiting)
{
    hub->waiting = hub->waiting - peer->waiting + waiting;
    peer->waiting = waiting;
}

void hub_refuse(hub_t *hub, peer_t *peer, const char *format, ...)
{
    if (peer->closing)
        return;
    Lem__Refusal refusal = LEM__REFUSAL__INIT;
    va_list arguments;
    va_start(arguments, format);
    refusal.reason = text_vformat(format, arguments);
    va_end(arguments);
    log_warning("%s %s is refused: %s", role_names[peer->identity.role], peer->identity.name,
                refusal.reason);

    Lem__DaemonMessage message = LEM__DAEMON_MESSAGE__INIT;
    message.body_case = LEM__DAEMON_MESSAGE__BODY_REFUSAL;
    message.refusal = &refusal;
    outbox_put(hub, peer, &message);
    free(refusal.reason);
    seats_leave(hub, peer);
    peer->closing = hub->urgent = true;
}

void outbox_seal(hub_t *hub)
{
    vec_each (peer, &hub->peers) {
        (*peer)->sealed = (*peer)->outbox.n;
        (*peer)->sealed_last = (*peer)->closing;
        outbox_set_waiting(hub, *peer, false);
    }
    hub->urgent = false;
}

void outbox_release(hub_t *hub)
{
    for (size_t i = hub->peers.n; i-- > 0;) {
        peer_t *peer = hub->peers.at[i];
        if (peer->sealed) {
            peer->ops->send(peer->link, peer->outbox.at, peer->sealed);
            peer->outbox.n -= peer->sealed;
            memmove(peer->outbox.at, peer->outbox.at + peer->sealed, peer->outbox.n);
            peer->sealed = 0;
        }
        if (peer->sealed_last) {
            peer->ops->close(peer->link);
            hub_drop(hub, peer);
        }
    }
}
