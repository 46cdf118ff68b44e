/* Any bytes as a stream of frames. However the stream is cut into packets, the same frames come
 * out, and each can be given to the decoders of both sides. */

#include <event2/buffer.h>

#include "common/wire/frame.h"
#include "common/wire/wire.h"
#include "tests/fuzz/fuzz.h"

enum { LIMIT_BYTES = 2048 };

/* What has been taken, as a plain walk over the input sees it. */
typedef struct {
    const uint8_t *next, *end;
    arena_t arena;
} reader_t;

static size_t length_at(const uint8_t *at)
{
    return (size_t)at[0] << 24 | (size_t)at[1] << 16 | (size_t)at[2] << 8 | at[3];
}

/* A command that is understood is stored and read again, so it must survive that. */
static void decode_command(arena_t *arena, const Lem__Command *message)
{
    command_t command;
    command_t again;
    err_t why = {};
    bool understood = wire_to_command(arena, message, &command, &why);
    ASSERT(understood == (why.count == 0));
    if (understood) {
        ASSERT(wire_to_command(arena, wire_from_command(arena, &command), &again, &why));
        ASSERT(again.type == command.type && again.id == command.id && again.slot == command.slot);
    }
    err_clear(&why);
}

static bool take(void *context, const uint8_t *body, size_t size)
{
    reader_t *reader = context;
    ASSERT(size <= LIMIT_BYTES &&
           (size_t)(reader->end - reader->next) >= FRAME_HEADER_BYTES + size);
    ASSERT(size == length_at(reader->next));
    ASSERT(memcmp(body, reader->next + FRAME_HEADER_BYTES, size) == 0);
    reader->next += FRAME_HEADER_BYTES + size;

    arena_t *arena = &reader->arena;
    const Lem__ClientMessage *up = wire_unpack(arena, &lem__client_message__descriptor, body, size);
    if (up && up->body_case == LEM__CLIENT_MESSAGE__BODY_COMMAND)
        decode_command(arena, up->command);
    const Lem__DaemonMessage *down =
        wire_unpack(arena, &lem__daemon_message__descriptor, body, size);
    if (down && down->body_case == LEM__DAEMON_MESSAGE__BODY_EVENT)
        wire_to_event(arena, down->event, &(event_t){});
    arena_reset(arena);
    return true;
}

/* The first byte is the size of the packets. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    size_t packet = 1 + (size_t)data[0];
    reader_t reader = {data + 1, data + size};
    struct evbuffer *input = mem_check(evbuffer_new());
    err_t err = {};
    bool ok = true;
    for (size_t at = 1; ok && at < size; at += packet) {
        ASSERT(evbuffer_add_reference(input, data + at, MIN(packet, size - at), nullptr, nullptr) ==
               0);
        ok = frame_drain(input, LIMIT_BYTES, take, &reader, &err);
    }
    size_t left = (size_t)(reader.end - reader.next);
    size_t promised = left >= FRAME_HEADER_BYTES ? length_at(reader.next) : 0;
    ASSERT(ok == (promised <= LIMIT_BYTES));
    ASSERT(!ok || left < FRAME_HEADER_BYTES + promised);
    evbuffer_free(input);
    arena_free(&reader.arena);
    err_clear(&err);
    return 0;
}
