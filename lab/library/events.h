/* The events that a host has subscribed to, as copies in the structs of lem.h. */
#pragma once

#include "common/model/message.h"
#include "lab/library/lem.h"
#include "server/book/areas.h"

typedef struct {
    lem_event_t event;
    /* What an answer to it must repeat. */
    uint32_t market, round; /* of a signal */
    uint64_t book;
} kept_event_t;

/* A zeroed one keeps nothing. */
typedef struct {
    uint32_t types; /* that are kept */
    VEC(kept_event_t *) kept;
    size_t read;       /* how many of them */
    uint64_t first_id; /* of those kept; no id is used twice */
    arena_t arena;
} event_queue_t;

/* Keeps a copy of the event, if it is of one of the types. */
void events_take(event_queue_t *queue, const event_t *event, const scenario_t *scenario,
                 const areas_t *areas);

void events_warn(event_queue_t *queue, const char *text, int32_t slot, int tick);

/* The first that has not been read, or nullptr. */
const lem_event_t *events_next(event_queue_t *queue);

/* The one with that id, if it is still kept and of that type; else nullptr. */
const kept_event_t *events_find(const event_queue_t *queue, uint64_t id, int32_t type);

/* Drops all that are kept. */
void events_clear(event_queue_t *queue);
void events_free(event_queue_t *queue);
