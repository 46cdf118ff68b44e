/* A Hello and a late reading need the database, which is the writer's while it commits. Rather than
 * wait for the disk with all peers unheard, the hub keeps such a message, and those that follow it
 * from the same peer, until the commit has ended. */

#include "server/hub/hub_state.h"

static bool needs_database(const hub_t *hub, const Lem__ClientMessage *message)
{
    if (message->body_case != LEM__CLIENT_MESSAGE__BODY_COMMAND)
        return message->body_case == LEM__CLIENT_MESSAGE__BODY_HELLO;
    moment_t now = exchange_now(hub->exchange);
    return message->command->body_case == LEM__COMMAND__BODY_READING &&
           message->command->slot < now.slot - READING_DELAY + (now.phase == PHASE_BETWEEN);
}

bool inbox_keep(hub_t *hub, peer_t *peer, const Lem__ClientMessage *message, const uint8_t *body,
                size_t size)
{
    if (peer->inbox.n == 0 && !(hub->committing && message && needs_database(hub, message)))
        return false;
    bytes_append(&peer->inbox, &size, sizeof size);
    bytes_append(&peer->inbox, body, size);
    return true;
}

void inbox_take(hub_t *hub, peer_t *peer)
{
    for (size_t offset = 0, size = 0; offset < peer->inbox.n && !peer->closing; offset += size) {
        memcpy(&size, peer->inbox.at + offset, sizeof size);
        offset += sizeof size;
        receive_frame(hub, peer, peer->inbox.at + offset, size);
    }
    vec_free(&peer->inbox);
}
