#include "agent/client/channel.h"

#include <endian.h>

#include "common/base/log.h"
#include "common/wire/frame.h"
#include "common/wire/wire.h"

static const char *name_of(const session_t *session)
{
    return session->participant.bidding.spec->name;
}

/* The session's own message at `*offset` of its outbox. */
static Lem__ClientMessage *next_message(channel_t *channel, const bytes_t *outbox, size_t *offset)
{
    uint32_t header = 0;
    memcpy(&header, outbox->at + *offset, FRAME_HEADER_BYTES);
    const uint8_t *body = outbox->at + *offset + FRAME_HEADER_BYTES;
    *offset += FRAME_HEADER_BYTES + be32toh(header);
    Lem__ClientMessage *message =
        wire_unpack(&channel->arena, &lem__client_message__descriptor, body, be32toh(header));
    ASSERT(message);
    return message;
}

/* Takes over what a session has to say, and what has become of it. */
static void collect(channel_t *channel, uint32_t seat)
{
    session_t *session = &channel->sessions[seat];
    if (seat == 0 && session->outbox.n)
        bytes_append(&channel->outbox, session->outbox.at, session->outbox.n);
    for (size_t offset = 0; seat > 0 && offset < session->outbox.n;) {
        Lem__ClientMessage *message = next_message(channel, &session->outbox, &offset);
        if (message->body_case == LEM__CLIENT_MESSAGE__BODY_COMMAND)
            wire_set(message->command, seat, seat);
        else if (message->body_case == LEM__CLIENT_MESSAGE__BODY_DONE)
            wire_set(message->done, seat, seat);
        frame_append(&channel->outbox, &message->base);
    }
    session->outbox.n = 0;
    if (session->failure.count && !channel->failure.count)
        err_add(&channel->failure, "%s", err_text(&session->failure));
}

/* The Hello of the session that has seen the fewest slots serves for all. */
void channel_greet(channel_t *channel)
{
    channel->outbox.n = 0;
    channel->heartbeat_ms = 0;
    const session_t *last = channel->sessions;
    for (size_t i = 0; i < channel->count; i++) {
        session_greet(&channel->sessions[i]);
        if (channel->sessions[i].participant.bidding.slot < last->participant.bidding.slot)
            last = &channel->sessions[i];
    }
    Lem__ClientMessage *message = next_message(channel, &last->outbox, &(size_t){});
    Lem__Hello *hello = message->hello;
    hello->participants = arena_new(&channel->arena, char *, channel->count);
    for (size_t i = 0; i < channel->count; i++) {
        if (!hello->has_slot && channel->sessions[i].participant.meter)
            wire_set(hello, readings, true);
        channel->sessions[i].outbox.n = 0;
        if (channel->gateway)
            hello->participants[hello->n_participants++] =
                arena_text(&channel->arena, name_of(&channel->sessions[i]));
    }
    frame_append(&channel->outbox, &message->base);
    arena_reset(&channel->arena);
}

/* `message` is what `body` holds, or nullptr. A session whose seat is taken heeds only its end. */
static void deliver(channel_t *channel, uint32_t seat, const Lem__DaemonMessage *message,
                    const uint8_t *body, size_t size)
{
    session_t *session = &channel->sessions[seat];
    bool was_over = session->over;
    Lem__DaemonMessage__BodyCase kind =
        message ? message->body_case : LEM__DAEMON_MESSAGE__BODY__NOT_SET;
    if (session->welcomed || kind != LEM__DAEMON_MESSAGE__BODY_ACK)
        session_receive(session, body, size);
    session->over |= kind == LEM__DAEMON_MESSAGE__BODY_EVENT &&
                     message->event->body_case == LEM__EVENT__BODY_END;
    channel->ended += session->over && !was_over;
    channel->over = channel->ended == channel->count;
    collect(channel, seat);
}

static void deliver_changed(channel_t *channel, uint32_t seat, const Lem__DaemonMessage *message)
{
    channel->frame.n = 0;
    frame_append(&channel->frame, &message->base);
    deliver(channel, seat, message, channel->frame.at + FRAME_HEADER_BYTES,
            channel->frame.n - FRAME_HEADER_BYTES);
}

static void take_welcome(channel_t *channel, Lem__DaemonMessage *message)
{
    Lem__Welcome *welcome = message->welcome;
    if (welcome->n_seats != channel->count) {
        err_add(&channel->failure, "the daemon has given it %zu seats, not %zu", welcome->n_seats,
                channel->count);
        return;
    }
    channel->heartbeat_ms = MAX(1, welcome->heartbeat_ms);
    welcome->n_seats = 1;
    Lem__Outlook *shared = welcome->outlook;
    for (uint32_t seat = 0; seat < channel->count; seat++, welcome->seats++) {
        welcome->outlook = welcome->seats[0]->outlook ? welcome->seats[0]->outlook : shared;
        welcome->seats[0]->outlook = nullptr;
        deliver_changed(channel, seat, message);
    }
}

/* What the session knows goes stale while another acts, so it begins anew, as after a restart. */
static void stand_by(session_t *session)
{
    const participant_t before = session->participant;
    bool over = session->over;
    witness_t witness = session->witness;
    const scenario_t *scenario = session->world.source;
    supply_t *supply = session->world.supply;
    session_free(session);
    session_init(session, scenario, before.index);
    session->world.supply = supply;
    session->participant.meter = before.meter;
    session->participant.last_command = before.last_command;
    session->over = over;
    session->witness = witness;
}

static void take_handover(channel_t *channel, const Lem__Handover *handover)
{
    session_t *session = &channel->sessions[handover->seat];
    if (!handover->welcome) {
        log_info("%s: another connection has taken its seat", name_of(session));
        stand_by(session);
        return;
    }
    log_info("%s: its seat is back", name_of(session));
    Lem__DaemonMessage message = LEM__DAEMON_MESSAGE__INIT;
    message.body_case = LEM__DAEMON_MESSAGE__BODY_WELCOME;
    message.welcome = handover->welcome;
    deliver_changed(channel, handover->seat, &message);
}

/* The seat that a message is for, or NONE if it is for all. */
static uint32_t seat_of(const Lem__DaemonMessage *message)
{
    if (message->body_case == LEM__DAEMON_MESSAGE__BODY_ACK)
        return message->ack->seat;
    if (message->body_case == LEM__DAEMON_MESSAGE__BODY_HANDOVER)
        return message->handover->seat;
    bool is_event = message->body_case == LEM__DAEMON_MESSAGE__BODY_EVENT;
    return is_event && message->event->has_seat ? message->event->seat : NONE;
}

bool channel_receive(void *context, const uint8_t *body, size_t size)
{
    channel_t *channel = context;
    Lem__DaemonMessage *message =
        wire_unpack(&channel->arena, &lem__daemon_message__descriptor, body, size);
    uint32_t seat = message ? seat_of(message) : NONE;
    if (message && message->body_case == LEM__DAEMON_MESSAGE__BODY_HEARTBEAT)
        frame_append(&channel->outbox, &wire_heartbeat(&channel->arena)->base);
    else if (message && message->body_case == LEM__DAEMON_MESSAGE__BODY_WELCOME)
        take_welcome(channel, message);
    else if (seat == NONE)
        for (uint32_t each = 0; each < channel->count; each++)
            deliver(channel, each, message, body, size);
    else if (seat >= channel->count)
        err_add(&channel->failure, "the daemon speaks of seat %u, which it has not given", seat);
    else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_HANDOVER)
        take_handover(channel, message->handover);
    else
        deliver(channel, seat, message, body, size);
    arena_reset(&channel->arena);
    return !channel->over && channel->failure.count == 0;
}

void channel_free(channel_t *channel)
{
    vec_free(&channel->outbox);
    vec_free(&channel->frame);
    err_clear(&channel->failure);
    arena_free(&channel->arena);
}
