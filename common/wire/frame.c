#include "common/wire/frame.h"

#include <endian.h>
#include <event2/buffer.h>

void frame_append(bytes_t *out, const ProtobufCMessage *message)
{
    size_t size = protobuf_c_message_get_packed_size(message);
    ASSERT(size <= UINT32_MAX);
    uint32_t header = htobe32((uint32_t)size);
    bytes_append(out, &header, FRAME_HEADER_BYTES);
    vec_reserve(out, out->n + size);
    out->n += protobuf_c_message_pack(message, out->at + out->n);
}

bool frame_drain(struct evbuffer *input, size_t limit, frame_fn *take, void *context, err_t *err)
{
    uint32_t header = 0;
    for (bool going = true;
         going && evbuffer_copyout(input, &header, FRAME_HEADER_BYTES) == FRAME_HEADER_BYTES;) {
        size_t size = be32toh(header);
        if (size > limit)
            return err_add(err, "a message of %zu bytes is above the limit of %zu", size, limit);
        if (evbuffer_get_length(input) < FRAME_HEADER_BYTES + size)
            break;
        const uint8_t *frame =
            mem_check(evbuffer_pullup(input, (ev_ssize_t)(FRAME_HEADER_BYTES + size)));
        going = take(context, frame + FRAME_HEADER_BYTES, size);
        evbuffer_drain(input, FRAME_HEADER_BYTES + size);
    }
    return true;
}
