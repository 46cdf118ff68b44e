#include "common/wire/wire.h"

void *wire_alloc(arena_t *arena, const ProtobufCMessageDescriptor *descriptor)
{
    void *message = arena_take(arena, descriptor->sizeof_message);
    protobuf_c_message_init(descriptor, message);
    return message;
}

static void *take(void *arena, size_t size)
{
    return arena_take(arena, size);
}

static void keep(void *, void *)
{
}

void *wire_unpack(arena_t *arena, const ProtobufCMessageDescriptor *descriptor, const uint8_t *body,
                  size_t size)
{
    ProtobufCAllocator allocator = {take, keep, arena};
    return protobuf_c_message_unpack(descriptor, &allocator, size, body);
}

Lem__ClientMessage *wire_heartbeat(arena_t *arena)
{
    Lem__ClientMessage *message = wire_new(arena, Lem__ClientMessage, lem__client_message);
    message->body_case = LEM__CLIENT_MESSAGE__BODY_HEARTBEAT;
    message->heartbeat = wire_new(arena, Lem__Heartbeat, lem__heartbeat);
    return message;
}
