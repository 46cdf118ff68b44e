#include "server/hub/commands.h"

#include "common/base/log.h"
#include "server/hub/roles.h"

static verdict_t verdict_of(bool is_accepted)
{
    return is_accepted ? VERDICT_ACCEPTED : VERDICT_REJECTED;
}

/* While the gate closes, the books point at the participants, which a change may move. */
static bool can_change(const command_targets_t *targets, Lem__Ack *ack, err_t *why)
{
    if (!targets->market.feed)
        return err_add(why, "this market cannot change");
    ack->has_again = ack->again = exchange_now(targets->market.exchange).phase == PHASE_CLOSING;
    return !ack->again || err_add(why, "the gate is closing; try again in a moment");
}

static verdict_t submit_join(const command_targets_t *targets, const Lem__Join *join,
                             const command_t *command, Lem__Ack *ack, err_t *why)
{
    const change_targets_t *market = &targets->market;
    bool has_joined = false;
    if (!join->keys && map_get(&market->scenario->participant_names, join->name) == NONE)
        return verdict_of(err_add(
            why, "'%s' is new, so its keys are needed: name the scenario that has it", join->name));
    if (join->keys &&
        !(can_change(targets, ack, why) && applying_row(market, join, &has_joined, why)))
        return VERDICT_REJECTED;
    return has_joined ? VERDICT_ACCEPTED
                      : store_submit(market->store, market->exchange, command, why);
}

static bool change(const change_targets_t *market, const Lem__Change *message, Lem__Ack *ack,
                   arena_t *arena, err_t *why)
{
    texts_t unaware = {};
    bool ok = applying_change(market, message, &ack->from_slot, &unaware, why);
    ack->n_unaware = unaware.n;
    ack->unaware = unaware.at ? arena_adopt(arena, unaware.at) : nullptr;
    return ok;
}

static bool end_run(const change_targets_t *market, const Lem__Ending *message, ending_t ending,
                    Lem__Ack *ack, err_t *why)
{
    int32_t end = market->scenario->time.slots;
    ending.tentative = false;
    if (!message->has_slots)
        ending.slots = CLAMP(exchange_now(market->exchange).slot + 1, 1, end);
    ack->from_slot = ending.slots;
    if (ending.slots > end && !market->scenario->time.endless)
        return err_add(why, "the run ends before that; apply a longer time.duration first");
    return market->feed ? price_feed_move_end(market->feed, ending, why)
                        : err_add(why, "this market cannot change");
}

/* The commands that are about the market, and not for a seat. */
static verdict_t steer(const command_targets_t *targets, const Lem__Command *message,
                       const command_t *command, Lem__Ack *ack, arena_t *arena, err_t *why)
{
    const change_targets_t *market = &targets->market;
    ack->from_slot = exchange_now(market->exchange).slot + 1;
    switch (command->type) {
    case COMMAND_JOIN:
        return submit_join(targets, message->join, command, ack, why);
    case COMMAND_CHANGE:
        return verdict_of(can_change(targets, ack, why) &&
                          change(market, message->change, ack, arena, why));
    case COMMAND_ENDING:
        return verdict_of(end_run(market, message->ending, command->ending, ack, why));
    case COMMAND_OFFICIAL:
        ack->effect =
            officials_take(targets->officials, command, message->official->dry_run, arena, why);
        return verdict_of(ack->effect != nullptr);
    default:
        return store_submit(market->store, market->exchange, command, why);
    }
}

static verdict_t submit(const command_targets_t *targets, const peer_t *peer,
                        const Lem__Command *message, Lem__Ack *ack, arena_t *arena, err_t *why)
{
    const change_targets_t *market = &targets->market;
    command_t command;
    if (!wire_to_command(arena, message, &command, why))
        return VERDICT_REJECTED;
    if (command.type == COMMAND_PROPOSAL)
        return matchers_submit(targets->matchers, peer, &command, why);
    if (!roles_have_seats(peer_identity(peer)->role))
        return steer(targets, message, &command, ack, arena, why);

    command.participant = seats_participant(market->seats, peer, message->seat);
    if (command.participant == NONE)
        return verdict_of(err_add(why, "this connection has no seat %u", message->seat));
    if (!seats_admit(market->seats, peer, &command, why))
        return VERDICT_REJECTED;
    if (command.type == COMMAND_ANSWER)
        signals_hear(targets->signals, command.participant);
    verdict_t verdict = store_submit(market->store, market->exchange, &command, why);
    if (command.type == COMMAND_READING && verdict == VERDICT_ACCEPTED)
        watch_note_reading(targets->watch, command.participant, command.slot);
    if (command.type == COMMAND_ANNOUNCEMENT && verdict == VERDICT_ACCEPTED)
        store_keep_plan(market->store, market->exchange, &command);
    return verdict;
}

/* The journal has the command; the log has who gave it. */
static void log_steering(const identity_t *sender, const Lem__Command *command)
{
    bool is_minor = command->body_case == LEM__COMMAND__BODY_OFFICIAL || /* a file takes many */
                    (command->body_case == LEM__COMMAND__BODY_CHANGE &&
                     (command->change->dry_run || command->change->n_edits == 0));
    log_write(is_minor ? LOG_AT_DEBUG : LOG_AT_INFO, "%s %s has given the command '%s'",
              role_names[sender->role], sender->name,
              protobuf_c_message_descriptor_get_field(&lem__command__descriptor, command->body_case)
                  ->name);
}

void commands_take(const command_targets_t *targets, peer_t *peer,
                   const Lem__ClientMessage *request, arena_t *arena)
{
    const identity_t *sender = peer_identity(peer);
    const Lem__Command *command = request->command;
    err_t why = {};
    Lem__Ack ack = LEM__ACK__INIT;
    verdict_t verdict = roles_allow(sender->role, request, &why)
                            ? submit(targets, peer, command, &ack, arena, &why)
                            : VERDICT_REJECTED;
    wire_set(&ack, seat, command->seat);
    wire_set(&ack, id, command->id);
    ack.has_repeated = ack.repeated = verdict == VERDICT_REPEATED;
    if (verdict == VERDICT_ACCEPTED && roles_steer(sender->role)) {
        ack.has_from_slot = true;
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
