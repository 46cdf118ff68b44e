/* Between the core's commands and events (message.h) and the protocol's (proto/lem.proto). What is
 * converted lives in the given arena, or points into its source. */
#pragma once

#include "common/base/arena.h"
#include "common/base/err.h"
#include "common/model/message.h"
#include "proto/lem.pb-c.h"

enum { PROTOCOL_VERSION = 1 };

/* After this many periods of silence, the other side is taken for dead. */
enum { HEARTBEATS_TO_DEATH = 4 };

/* An initialised message in an arena: wire_new(arena, Lem__Fill, lem__fill). */
#define wire_new(arena, type, prefix) ((type *)wire_alloc(arena, &prefix##__descriptor))
void *wire_alloc(arena_t *arena, const ProtobufCMessageDescriptor *descriptor);

/* Sets an optional number, and marks it as present. */
#define wire_set(message, field, value) ((message)->has_##field = true, (message)->field = (value))

/* Parses into the arena. nullptr if the bytes are no such message. */
void *wire_unpack(arena_t *arena, const ProtobufCMessageDescriptor *descriptor, const uint8_t *body,
                  size_t size);

/* A client's answer to a heartbeat. */
Lem__ClientMessage *wire_heartbeat(arena_t *arena);

/* The protocol names a participant by its seat, so `participant` is left to the caller. */
Lem__Command *wire_from_command(arena_t *arena, const command_t *command);
bool wire_to_command(arena_t *arena, const Lem__Command *message, command_t *command, err_t *err);

Lem__Membership *wire_from_membership(arena_t *arena, membership_t membership);
membership_t wire_to_membership(const Lem__Membership *message); /* nullptr is for always */

/* nullptr for an event that is only for the record. */
Lem__Event *wire_from_event(arena_t *arena, const event_t *event);

/* False for an event that the built-in participants have no use for. */
bool wire_to_event(arena_t *arena, const Lem__Event *message, event_t *event);

/* The bodies of EVENT_BOOK and COMMAND_PROPOSAL. */
Lem__Book *wire_from_book(arena_t *arena, const shown_book_t *book);
Lem__Proposal *wire_from_proposal(arena_t *arena, const proposal_t *proposal);
proposal_t *wire_to_proposal(arena_t *arena, const Lem__Proposal *message);

/* wire_signal.c. wire_to_signal gives nullptr for a Signal that cannot be answered. */
Lem__Signal *wire_from_signal(arena_t *arena, const signal_t *signal);
signal_t *wire_to_signal(arena_t *arena, const Lem__Signal *message);
Lem__Answer *wire_from_answer(arena_t *arena, const answer_t *answer);
answer_t *wire_to_answer(arena_t *arena, const Lem__Answer *message);

/* wire_outlook.c. An outlook is that of `slot`, and has no slots if `message` is nullptr. */
Lem__Announcement *wire_from_announcement(arena_t *arena, const announcement_t *announcement);
announcement_t *wire_to_announcement(arena_t *arena, const Lem__Announcement *message);
Lem__LocalOutlook *wire_from_outlook(arena_t *arena, const outlook_t *outlook);
outlook_t *wire_to_outlook(arena_t *arena, int32_t slot, const Lem__LocalOutlook *message);
