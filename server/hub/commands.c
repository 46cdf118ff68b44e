/* What peers send. A broken conversation closes the peer; a wrong command is only rejected. */

#include "common/base/log.h"
#include "server/hub/hub_state.h"
#include "server/hub/roles.h"

/* The participant in one of the peer's seats, or NONE. A peer can name no other. */
static uint32_t participant_in(const peer_t *peer, uint32_t seat)
{
    return seat < peer->seats.n ? peer->seats.at[seat] : NONE;
}

static verdict_t submit(hub_t *hub, peer_t *peer, const Lem__Command *message, err_t *why)
{
    command_t command;
    if (!wire_to_command(&hub->received, message, &command, why))
        return VERDICT_REJECTED;
    if (command.type == COMMAND_PROPOSAL)
        return matchers_submit(hub, peer, &command, why);
    command.participant = participant_in(peer, message->seat);
    if (command.participant == NONE && roles_have_seats(peer->identity.role)) {
        err_add(why, "this connection has no seat %u", message->seat);
        return VERDICT_REJECTED;
    }
    if (command.type == COMMAND_ANSWER && command.participant != NONE)
        players_hear(hub, command.participant);
    if (command.type == COMMAND_JOIN && !newcomers_list(hub, message->join, why))
        return VERDICT_REJECTED;
    verdict_t verdict = exchange_submit(hub->exchange, &command, why);
    if (verdict == VERDICT_ACCEPTED)
        store_record(hub->config.store, RECORD_COMMAND, &command);
    return verdict;
}

/* The journal has the command; the log has who gave it. */
static void log_steering(const peer_t *peer, const Lem__Command *command)
{
    log_info("%s %s has given the command '%s'", role_names[peer->identity.role],
             peer->identity.name,
             protobuf_c_message_descriptor_get_field(&lem__command__descriptor, command->body_case)
                 ->name);
}

static void take_command(hub_t *hub, peer_t *peer, const Lem__ClientMessage *request)
{
    const Lem__Command *command = request->command;
    err_t why = {0};
    verdict_t verdict = roles_allow(peer->identity.role, request, &why)
                            ? submit(hub, peer, command, &why)
                            : VERDICT_REJECTED;
    Lem__Ack ack = LEM__ACK__INIT;
    wire_set(&ack, seat, command->seat);
    wire_set(&ack, id, command->id);
    ack.has_repeated = ack.repeated = verdict == VERDICT_REPEATED;
    if (verdict == VERDICT_ACCEPTED && roles_steer(peer->identity.role)) {
        wire_set(&ack, from_slot, exchange_now(hub->exchange).slot + 1);
        log_steering(peer, command);
    }
    if (verdict == VERDICT_REJECTED) {
        log_debug("a command of %s is rejected: %s", peer->identity.name, err_text(&why));
        ack.rejection = arena_text(&hub->sent, err_text(&why));
    }
    err_clear(&why);

    Lem__DaemonMessage message = LEM__DAEMON_MESSAGE__INIT;
    message.body_case = LEM__DAEMON_MESSAGE__BODY_ACK;
    message.ack = &ack;
    outbox_put(hub, peer, &message);
    outbox_set_waiting(hub, peer, true);
}

static void take_done(hub_t *hub, peer_t *peer, const Lem__Done *done)
{
    uint32_t participant = participant_in(peer, done->seat);
    if (participant == NONE) {
        hub_refuse(hub, peer, "this connection has no seat %u", done->seat);
        return;
    }
    seats_done(hub, participant, done);
    /* Its acknowledgements can go out with the tick's end, which saves a commit. */
    if (hub->config.pace.kind == PACE_LOCKSTEP && peer->seats.n == 1)
        outbox_set_waiting(hub, peer, false);
}

static void dispatch(hub_t *hub, peer_t *peer, const Lem__ClientMessage *message)
{
    err_t why = {0};
    if ((message->body_case == LEM__CLIENT_MESSAGE__BODY_HELLO) == peer->welcomed)
        hub_refuse(hub, peer, "Hello must be the first message, and come once");
    else if (message->body_case == LEM__CLIENT_MESSAGE__BODY_COMMAND)
        take_command(hub, peer, message);
    else if (message->body_case == LEM__CLIENT_MESSAGE__BODY_CONTROL)
        control_take(hub, peer, message);
    else if (!roles_allow(peer->identity.role, message, &why))
        hub_refuse(hub, peer, "%s", err_text(&why));
    else if (message->body_case == LEM__CLIENT_MESSAGE__BODY_HELLO)
        welcome_peer(hub, peer, message->hello);
    else if (message->body_case == LEM__CLIENT_MESSAGE__BODY_DONE)
        take_done(hub, peer, message->done);
    err_clear(&why);
}

static const Lem__ClientMessage *unpack(hub_t *hub, const uint8_t *body, size_t size)
{
    return wire_unpack(&hub->received, &lem__client_message__descriptor, body, size);
}

static void take(hub_t *hub, peer_t *peer, const Lem__ClientMessage *message, size_t size)
{
    if (message)
        dispatch(hub, peer, message);
    else
        hub_refuse(hub, peer, "a frame of %zu bytes is not a ClientMessage", size);
}

void receive_frame(hub_t *hub, peer_t *peer, const uint8_t *body, size_t size)
{
    take(hub, peer, unpack(hub, body, size), size);
    arena_reset(&hub->received);
}

bool hub_receive(hub_t *hub, peer_t *peer, const uint8_t *body, size_t size)
{
    if (peer->inbox.n > LIMIT_MESSAGE_BYTES)
        inbox_take(hub, peer); /* to wait for the disk is better than to keep without bound */
    if (peer->closing)
        return false;
    const Lem__ClientMessage *message = unpack(hub, body, size);
    if (!inbox_keep(hub, peer, message, body, size))
        take(hub, peer, message, size);
    arena_reset(&hub->received);
    return !peer->closing;
}
