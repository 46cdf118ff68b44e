#include "server/hub/commands.h"

#include "common/base/log.h"
#include "server/hub/newcomers.h"
#include "server/hub/roles.h"

/* Makes sure that the exchange knows whoever is to join, if it can still make use of that. */
static bool list_if_new(const command_targets_t *targets, const Lem__Join *join, err_t *why)
{
    if (exchange_now(targets->exchange).phase == PHASE_OVER)
        return true;
    if (map_get(&targets->scenario->participant_names, join->name) != NONE)
        return newcomers_is_unchanged(targets->scenario, join, why);
    if (!targets->roster)
        return err_add(why, "this market takes no newcomers");
    if (!newcomers_list(targets->roster, targets->exchange, targets->store, join, why))
        return false;
    seats_add_newcomers(targets->seats);
    return true;
}

static verdict_t submit(const command_targets_t *targets, const peer_t *peer,
                        const Lem__Command *message, arena_t *arena, err_t *why)
{
    command_t command;
    if (!wire_to_command(arena, message, &command, why))
        return VERDICT_REJECTED;
    if (command.type == COMMAND_PROPOSAL)
        return matchers_submit(targets->matchers, peer, &command, why);

    command.participant = seats_participant(targets->seats, peer, message->seat);
    if (command.participant == NONE && roles_have_seats(peer_identity(peer)->role)) {
        err_add(why, "this connection has no seat %u", message->seat);
        return VERDICT_REJECTED;
    }
    if (command.participant != NONE && !seats_admit(targets->seats, peer, &command, why))
        return VERDICT_REJECTED;
    if (command.type == COMMAND_ANSWER && command.participant != NONE)
        signals_hear(targets->signals, command.participant);
    if (command.type == COMMAND_JOIN && !list_if_new(targets, message->join, why))
        return VERDICT_REJECTED;
    return store_submit(targets->store, targets->exchange, &command, why);
}

/* The journal has the command; the log has who gave it. */
static void log_steering(const identity_t *sender, const Lem__Command *command)
{
    log_info("%s %s has given the command '%s'", role_names[sender->role], sender->name,
             protobuf_c_message_descriptor_get_field(&lem__command__descriptor, command->body_case)
                 ->name);
}

void commands_take(const command_targets_t *targets, peer_t *peer,
                   const Lem__ClientMessage *request, arena_t *arena)
{
    const identity_t *sender = peer_identity(peer);
    const Lem__Command *command = request->command;
    err_t why = {0};
    verdict_t verdict = roles_allow(sender->role, request, &why)
                            ? submit(targets, peer, command, arena, &why)
                            : VERDICT_REJECTED;

    Lem__Ack ack = LEM__ACK__INIT;
    wire_set(&ack, seat, command->seat);
    wire_set(&ack, id, command->id);
    ack.has_repeated = ack.repeated = verdict == VERDICT_REPEATED;
    if (verdict == VERDICT_ACCEPTED && roles_steer(sender->role)) {
        wire_set(&ack, from_slot, exchange_now(targets->exchange).slot + 1);
        log_steering(sender, command);
    }
    if (verdict == VERDICT_REJECTED) {
        log_debug("a command of %s is rejected: %s", sender->name, err_text(&why));
        ack.rejection = arena_text(peer_arena(peer), err_text(&why));
    }
    err_clear(&why);

    Lem__DaemonMessage message = LEM__DAEMON_MESSAGE__INIT;
    message.body_case = LEM__DAEMON_MESSAGE__BODY_ACK;
    message.ack = &ack;
    peer_send(peer, &message);
    peer_set_waiting(peer, true);
}
