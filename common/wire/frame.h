/* Protobuf messages behind a 4-byte big-endian length. */
#pragma once

#include <protobuf-c/protobuf-c.h>

#include "common/base/err.h"

struct evbuffer;

enum { FRAME_HEADER_BYTES = 4 };

void frame_append(bytes_t *out, const ProtobufCMessage *message);

/* Returns false to stop. */
typedef bool frame_fn(void *context, const uint8_t *body, size_t size);

/* Hands each whole frame to `take` and removes it from `input`. Fails as soon as a header promises
 * more than `limit` bytes. */
bool frame_drain(struct evbuffer *input, size_t limit, frame_fn *take, void *context, err_t *err);
