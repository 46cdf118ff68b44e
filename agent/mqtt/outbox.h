/* The messages that a broker is to get, whether or not it is there now. */
#pragma once

#include "common/base/map.h"
#include "common/base/vec.h"

typedef struct {
    char *topic, *payload;
    bool is_retained;
    int id; /* once it is sent */
} letter_t;

/* A zeroed one is empty. */
typedef struct {
    VEC(letter_t) queue;    /* oldest first, until the broker has confirmed them */
    size_t sent;            /* of those */
    VEC(letter_t) retained; /* the last of each topic */
    map_t topics;           /* into those */
    bool is_open;           /* if not, only the last retained message of a topic waits */
    bool has_overflowed;
} outbox_t;

void outbox_add(outbox_t *outbox, const char *topic, const char *payload, bool is_retained);

/* Queues the last message of each retained topic, since a broker or a reader may have lost them. */
void outbox_repeat_retained(outbox_t *outbox);

/* As a connection begins and ends. What was not confirmed is sent again. */
void outbox_open(outbox_t *outbox);
void outbox_close(outbox_t *outbox);

/* The next to send, for the caller to set its id. nullptr if none is, or too many are on their way.
 */
letter_t *outbox_next(outbox_t *outbox);
void outbox_confirm(outbox_t *outbox, int id);

void outbox_free(outbox_t *outbox);
