#include "agent/client/device_server.h"

#include <errno.h>
#include <event2/buffer.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/client/session.h"
#include "agent/participant/metered.h"
#include "common/model/foresight.h"
#include "common/wire/frame.h"
#include "common/wire/wire.h"

typedef struct {
    session_t session;         /* for Welcome and Opening; nothing that it says is sent */
    energy_t load, generation; /* forecast for the open slot */
    VEC(Lem__Command *) readings;
    Lem__Command *announcement;
    struct event_base *base;
    struct evbuffer *input;
    arena_t arena;
    err_t *err;
} device_server_t;

static bool send_forecast(device_server_t *server, const Lem__Forecast *forecast)
{
    bytes_t frame = {};
    frame_append(&frame, &forecast->base);
    bool ok = (fwrite(frame.at, 1, frame.n, stdout) == frame.n && fflush(stdout) == 0) ||
              err_add(server->err, "cannot answer: %s", strerror(errno));
    vec_free(&frame);
    return ok;
}

static void keep_command(void *context, const command_t *command)
{
    device_server_t *server = context;
    Lem__Command *message = wire_from_command(&server->arena, command);
    if (command->type == COMMAND_ANNOUNCEMENT)
        server->announcement = message;
    else
        vec_push(&server->readings, message);
}

static bool answer_tick(device_server_t *server, int tick)
{
    participant_t *participant = &server->session.participant;
    server->readings.n = 0;
    server->announcement = nullptr;
    participant_act(participant, tick, keep_command, server);

    Lem__Forecast forecast = LEM__FORECAST__INIT;
    wire_set(&forecast, load, server->load);
    wire_set(&forecast, generation, server->generation);
    const device_t *battery = participant->devices.at[DEVICE_BATTERY];
    wire_set(&forecast, charge, battery ? battery->storage.charge : 0);
    wire_set(&forecast, wake, (uint32_t)participant->wake);
    forecast.readings = server->readings.at;
    forecast.n_readings = server->readings.n;
    forecast.announcement = server->announcement;
    forecast.needs = arena_new(&server->arena, Lem__Need *, participant->bidding.orders.n);
    vec_each (planned, &participant->bidding.orders) {
        Lem__Need *need = forecast.needs[forecast.n_needs++] =
            wire_new(&server->arena, Lem__Need, lem__need);
        wire_set(need, side, (Lem__Side)planned->side);
        wire_set(need, kind, (Lem__Kind)planned->kind);
        wire_set(need, energy, planned->energy);
        wire_set(need, first_limit, planned->from);
        wire_set(need, last_limit, planned->to);
    }
    return send_forecast(server, &forecast);
}

/* A real meter's forecast is one sum, which shows as load or as generation. */
static void note_forecast(device_server_t *server)
{
    participant_t *participant = &server->session.participant;
    const participant_spec_t *spec = participant->bidding.spec;
    int32_t slot =
        CLAMP(participant->bidding.slot, 0, participant->bidding.scenario->time.slots - 1);
    server->load = foresight_load(spec, slot);
    server->generation = foresight_generation(spec, slot);
    energy_t expected = server->generation - server->load;
    energy_t surplus = participant->meter ? metered_surplus(participant, expected) : expected;
    if (surplus != expected) {
        server->load = MAX(0, -surplus);
        server->generation = MAX(0, surplus);
    }
}

/* The program numbers its orders as it likes, so a fill counts by its kind and not by its ref. */
static void take_fill(participant_t *participant, const Lem__Fill *fill)
{
    participant_count_fill(participant, (side_t)fill->side, (kind_t)fill->kind,
                           CLAMP(fill->energy, 0, ENERGY_MAX));
}

/* The session is not given these, so it cannot show them to its witness. */
static bool take_own_event(device_server_t *server, const Lem__DaemonMessage *message)
{
    session_t *session = &server->session;
    const Lem__Event *event = message->event;
    if (session->witness.see)
        session->witness.see(session->witness.context, &session->participant, message);
    if (event->body_case == LEM__EVENT__BODY_FILL)
        take_fill(&session->participant, event->fill);
    return event->body_case != LEM__EVENT__BODY_TICK_BEGINS ||
           answer_tick(server, (int)MIN(event->tick, LIMIT_TICKS));
}

static bool take_message(device_server_t *server, const uint8_t *body, size_t size)
{
    session_t *session = &server->session;
    const Lem__DaemonMessage *message =
        wire_unpack(&server->arena, &lem__daemon_message__descriptor, body, size);
    if (!message)
        return err_add(server->err, "a frame of %zu bytes is not a DaemonMessage", size);
    if (message->body_case == LEM__DAEMON_MESSAGE__BODY_WELCOME)
        return session_receive(session, body, size)
                   ? send_forecast(server, &(Lem__Forecast)LEM__FORECAST__INIT)
                   : err_add(server->err, "%s", err_text(&session->failure));
    if (message->body_case == LEM__DAEMON_MESSAGE__BODY_ACK)
        session_receive(session, body, size);
    if (message->body_case != LEM__DAEMON_MESSAGE__BODY_EVENT)
        return true;
    switch (message->event->body_case) {
    case LEM__EVENT__BODY_OPENING:
        session_receive(session, body, size);
        note_forecast(server);
        return true;
    case LEM__EVENT__BODY_ENTRY:
    case LEM__EVENT__BODY_MARKET:
    case LEM__EVENT__BODY_OUTLOOK:
    case LEM__EVENT__BODY_ROWS:
        return session_receive(session, body, size) ||
               err_add(server->err, "%s", err_text(&session->failure));
    default:
        return take_own_event(server, message);
    }
}

static bool take_frame(void *context, const uint8_t *body, size_t size)
{
    device_server_t *server = context;
    bool ok = take_message(server, body, size);
    arena_reset(&server->arena);
    return ok;
}

static void on_input(evutil_socket_t fd, short, void *context)
{
    device_server_t *server = context;
    int size = evbuffer_read(server->input, fd, -1);
    if (size < 0 && errno != EINTR && errno != EAGAIN)
        err_add(server->err, "cannot read standard input: %s", strerror(errno));
    frame_drain(server->input, LIMIT_DAEMON_MESSAGE_BYTES, take_frame, server, server->err);
    if (size == 0 || server->err->count)
        event_base_loopbreak(server->base);
}

bool device_server_run(struct event_base *base, scenario_t *scenario, uint32_t participant,
                       const metering_t *metering, witness_t witness, err_t *err)
{
    const participant_spec_t *row = &scenario->participants.at[participant];
    struct stat status;
    if (!participant_is_external(row))
        return err_at(err, row->place,
                      "%s has the strategy %s; give it the strategy external to bid for it",
                      row->name, row->strategy.text);
    if (fstat(STDIN_FILENO, &status) != 0 ||
        !(S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode)))
        return err_add(err, "--devices needs a program's pipe as its standard input");
    if (!participant_check(scenario, row, err))
        return false;
    device_server_t server = {.base = base, .input = mem_check(evbuffer_new()), .err = err};
    session_init(&server.session, scenario, participant);
    supply_t supply = {scenario, &(indices_t){&participant, 1}};
    server.session.world.supply = &supply;
    participant_hand_over(&server.session.participant);
    server.session.participant.meter = metering_meter(metering, participant);
    server.session.witness = witness;
    struct event *input =
        mem_check(event_new(base, STDIN_FILENO, EV_READ | EV_PERSIST, on_input, &server));
    if (send_forecast(&server, &(Lem__Forecast)LEM__FORECAST__INIT) &&
        (event_add(input, nullptr) != 0 || event_base_dispatch(base) < 0))
        err_add(err, "the event loop failed: %s", strerror(errno));
    event_free(input);
    evbuffer_free(server.input);
    session_free(&server.session);
    vec_free(&server.readings);
    arena_free(&server.arena);
    return err->count == 0;
}
