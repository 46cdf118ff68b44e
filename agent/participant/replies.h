/* Answers to signals, kept until their driver may send them: the exchange takes no command while it
 * emits. Replay, `lem clear` and the live agent all answer through this. A zeroed one is empty. */
#pragma once

#include "common/base/arena.h"
#include "common/model/curve.h"

typedef struct {
    VEC(command_t) commands;
    arena_t arena;
} replies_t;

/* Answers an EVENT_SIGNAL from `curve`, as the command `id` of `participant`. */
void replies_add(replies_t *replies, const curve_t *curve, const event_t *event,
                 uint32_t participant, uint64_t id);

/* Hands them over in the order in which they were added, and forgets them. */
void replies_send(replies_t *replies, command_fn *send, void *context);

void replies_free(replies_t *replies);
