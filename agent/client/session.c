#include "agent/client/session.h"

#include "agent/client/catch_up.h"
#include "common/base/log.h"
#include "common/wire/frame.h"

void session_init(session_t *session, const scenario_t *scenario, uint32_t participant)
{
    *session = (session_t){};
    world_init(&session->world, scenario);
    participant_init(&session->participant, &session->world.view, participant);
}

void session_free(session_t *session)
{
    participant_free(&session->participant);
    world_free(&session->world);
    vec_free(&session->outbox);
    vec_free(&session->unanswered);
    vec_free(&session->frames);
    err_clear(&session->failure);
    arena_free(&session->arena);
}

void session_greet(session_t *session)
{
    Lem__Hello hello = LEM__HELLO__INIT;
    wire_set(&hello, version, PROTOCOL_VERSION);
    if (session->participant.bidding.slot >= 0)
        wire_set(&hello, slot, session->participant.bidding.slot);
    else if (session->participant.meter)
        wire_set(&hello, readings, true);
    wire_set(&hello, updates, true);
    hello.has_bills = hello.bills = session->witness.see != nullptr;
    Lem__ClientMessage message = LEM__CLIENT_MESSAGE__INIT;
    message.body_case = LEM__CLIENT_MESSAGE__BODY_HELLO;
    message.hello = &hello;
    session->welcomed = false;
    session->outbox.n = 0;
    frame_append(&session->outbox, &message.base);
}

/* Answers come in order, so one settles all commands up to its id. */
static void forget_up_to(session_t *session, uint64_t id)
{
    size_t count = 0;
    size_t size = 0;
    for (; count < session->unanswered.n && session->unanswered.at[count].id <= id; count++)
        size += session->unanswered.at[count].size;
    vec_remove(&session->unanswered, 0, count);
    vec_remove(&session->frames, 0, size);
}

/* A reading is never too late. Other commands are of no use once their slot has closed. */
static void send_again(session_t *session, const Lem__Welcome *welcome)
{
    forget_up_to(session, welcome->seats[0]->last_command);
    bool trading = welcome->tick < (uint32_t)session->participant.bidding.scenario->time.ticks;
    size_t offset = 0;
    vec_each (command, &session->unanswered) {
        if (command->type == COMMAND_READING || (trading && command->slot == welcome->slot))
            bytes_append(&session->outbox, session->frames.at + offset, command->size);
        offset += command->size;
    }
}

static void take_welcome(session_t *session, const Lem__Welcome *welcome)
{
    participant_t *participant = &session->participant;
    const timing_t *time = &participant->bidding.scenario->time;
    const Lem__Market *market = welcome->market;
    if (!market || welcome->n_seats != 1) {
        err_add(&session->failure, "the daemon has given it no seat");
    } else if (market->start != time->start || market->slot_ms != time->slot_ms ||
               market->tick_ms != time->tick_ms) {
        err_add(&session->failure,
                "the daemon's market starts at %s with slots of %gs and ticks of %gs, but %s says "
                "otherwise",
                calendar_format(&time->zone, CLAMP(market->start, 0, UINT32_MAX)).text,
                market->slot_ms / 1e3, market->tick_ms / 1e3, participant->bidding.scenario->path);
    } else if (welcome->slot < participant->bidding.slot) {
        err_add(&session->failure,
                "the daemon is in slot %d, but had reached slot %d: it has another run now",
                welcome->slot, participant->bidding.slot);
    } else if (world_take_welcome(&session->world, participant, welcome, &session->failure)) {
        session->membership = wire_to_membership(welcome->seats[0]->membership);
        catch_up(participant, welcome, &session->arena);
        send_again(session, welcome);
        session->welcomed = true;
    }
}

static void send_command(void *context, const command_t *command)
{
    session_t *session = context;
    if (!membership_has(session->membership, command->slot) ||
        command->slot >= session->world.view.time.slots)
        return;
    Lem__ClientMessage message = LEM__CLIENT_MESSAGE__INIT;
    message.body_case = LEM__CLIENT_MESSAGE__BODY_COMMAND;
    message.command = wire_from_command(&session->arena, command);
    size_t start = session->frames.n;
    frame_append(&session->frames, &message.base);
    size_t size = session->frames.n - start;
    vec_push(&session->unanswered, (unanswered_t){command->id, command->type, command->slot, size});
    bytes_append(&session->outbox, session->frames.at + start, size);
}

static void take_tick(session_t *session, const event_t *tick)
{
    participant_t *participant = &session->participant;
    if (participant->wake <= tick->tick)
        participant_act(participant, tick->tick, send_command, session);

    Lem__Done done = LEM__DONE__INIT;
    wire_set(&done, slot, tick->slot);
    wire_set(&done, tick, (uint32_t)tick->tick);
    wire_set(&done, wake, (uint32_t)participant->wake);
    Lem__ClientMessage message = LEM__CLIENT_MESSAGE__INIT;
    message.body_case = LEM__CLIENT_MESSAGE__BODY_DONE;
    message.done = &done;
    frame_append(&session->outbox, &message.base);
}

static void take_signal(session_t *session, const event_t *signal)
{
    replies_t replies = {};
    participant_reply(&session->participant, signal, &replies);
    replies_send(&replies, send_command, session);
    replies_free(&replies);
}

static void take_event(session_t *session, const Lem__Event *message)
{
    if (message->body_case == LEM__EVENT__BODY_MEMBERSHIP)
        session->membership = wire_to_membership(message->membership);
    event_t event;
    if (!world_take_event(&session->world, &session->participant, message, &session->failure) ||
        !wire_to_event(&session->arena, message, &event))
        return;
    participant_observe(&session->participant, &event);
    log_problems(LOG_AT_WARNING, &session->participant.bidding.warnings);
    if (event.type == EVENT_TICK)
        take_tick(session, &event);
    if (event.type == EVENT_SIGNAL)
        take_signal(session, &event);
    session->over |= event.type == EVENT_END;
}

static void take_ack(session_t *session, const Lem__Ack *ack)
{
    forget_up_to(session, ack->id);
    if (!ack->rejection)
        return;
    log_warning("%s: a command was rejected: %s", session->participant.bidding.spec->name,
                ack->rejection);
    participant_doubt_announcement(&session->participant);
}

bool session_receive(void *context, const uint8_t *body, size_t size)
{
    session_t *session = context;
    const Lem__DaemonMessage *message =
        wire_unpack(&session->arena, &lem__daemon_message__descriptor, body, size);
    if (!message)
        err_add(&session->failure, "a frame of %zu bytes is not a DaemonMessage", size);
    else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_WELCOME)
        take_welcome(session, message->welcome);
    else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_REFUSAL)
        err_add(&session->failure, "refused by the daemon: %s",
                message->refusal->reason ? message->refusal->reason : "");
    else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_EVENT && session->welcomed)
        take_event(session, message->event);
    else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_ACK)
        take_ack(session, message->ack);
    if (message && session->welcomed && session->witness.see)
        session->witness.see(session->witness.context, &session->participant, message);
    arena_reset(&session->arena);
    return !session->over && session->failure.count == 0;
}
