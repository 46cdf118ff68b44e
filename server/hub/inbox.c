#include "server/hub/inbox.h"

struct inbox {
    VEC(bytes_t) kept; /* by peer_number: frames, each behind its size_t */
};

inbox_t *inbox_new(void)
{
    return mem_new(inbox_t, 1);
}

void inbox_free(inbox_t *inbox)
{
    vec_each (frames, &inbox->kept)
        vec_free(frames);
    vec_free(&inbox->kept);
    free(inbox);
}

bool inbox_needs_database(const Lem__ClientMessage *message, moment_t now)
{
    if (message->body_case != LEM__CLIENT_MESSAGE__BODY_COMMAND)
        return message->body_case == LEM__CLIENT_MESSAGE__BODY_HELLO;
    int32_t settled = now.slot - READING_DELAY + (now.phase == PHASE_BETWEEN);
    return message->command->body_case == LEM__COMMAND__BODY_OFFICIAL ||
           (message->command->body_case == LEM__COMMAND__BODY_READING &&
            message->command->slot < settled);
}

void inbox_keep(inbox_t *inbox, const peer_t *peer, const uint8_t *body, size_t size)
{
    bytes_t *frames = vec_reach(&inbox->kept, peer_number(peer));
    bytes_append(frames, &size, sizeof size);
    bytes_append(frames, body, size);
}

size_t inbox_size(const inbox_t *inbox, const peer_t *peer)
{
    uint32_t number = peer_number(peer);
    return number < inbox->kept.n ? inbox->kept.at[number].n : 0;
}

void inbox_take(inbox_t *inbox, const peer_t *peer, frame_fn *take, void *context)
{
    if (inbox_size(inbox, peer) == 0)
        return;
    const bytes_t frames = inbox->kept.at[peer_number(peer)];
    bool more = true;
    for (size_t offset = 0, size = 0; more && offset < frames.n; offset += size) {
        memcpy(&size, frames.at + offset, sizeof size);
        offset += sizeof size;
        more = take(context, frames.at + offset, size);
    }
    inbox_forget(inbox, peer);
}

void inbox_forget(inbox_t *inbox, const peer_t *peer)
{
    if (inbox_size(inbox, peer))
        vec_free(&inbox->kept.at[peer_number(peer)]);
}
