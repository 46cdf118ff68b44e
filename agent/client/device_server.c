#include "agent/client/device_server.h"

#include <errno.h>
#include <event2/buffer.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/client/session.h"
#include "common/wire/frame.h"
#include "common/wire/wire.h"

typedef struct {
    session_t session;         /* for Welcome and Opening; nothing that it says is sent */
    energy_t load, generation; /* forecast for the open slot */
    VEC(Lem__Command *) readings;
    struct event_base *base;
    struct evbuffer *input;
    arena_t arena;
    err_t *err;
} companion_t;

static bool send_forecast(companion_t *companion, const Lem__Forecast *forecast)
{
    bytes_t frame = {0};
    frame_append(&frame, &forecast->base);
    bool ok = (fwrite(frame.at, 1, frame.n, stdout) == frame.n && fflush(stdout) == 0) ||
              err_add(companion->err, "cannot answer: %s", strerror(errno));
    vec_free(&frame);
    return ok;
}

static void keep_reading(void *context, const command_t *command)
{
    companion_t *companion = context;
    vec_push(&companion->readings, wire_from_command(&companion->arena, command));
}

static bool answer_tick(companion_t *companion, int tick)
{
    participant_t *participant = &companion->session.participant;
    companion->readings.n = 0;
    participant_act(participant, tick, keep_reading, companion);

    Lem__Forecast forecast = LEM__FORECAST__INIT;
    wire_set(&forecast, load, companion->load);
    wire_set(&forecast, generation, companion->generation);
    wire_set(&forecast, charge, participant->battery.charge);
    wire_set(&forecast, wake, (uint32_t)participant->wake);
    forecast.readings = companion->readings.at;
    forecast.n_readings = companion->readings.n;
    forecast.needs = arena_new(&companion->arena, Lem__Need *, participant->wants.n);
    vec_each (want, &participant->wants) {
        Lem__Need *need = forecast.needs[forecast.n_needs++] =
            wire_new(&companion->arena, Lem__Need, lem__need);
        wire_set(need, side, (Lem__Side)want->side);
        wire_set(need, kind, (Lem__Kind)want->kind);
        wire_set(need, energy, want->energy);
        wire_set(need, first_limit, want->from);
        wire_set(need, last_limit, want->to);
    }
    return send_forecast(companion, &forecast);
}

/* A real meter's forecast is one sum, which shows as load or as generation. */
static void note_forecast(companion_t *companion)
{
    participant_t *participant = &companion->session.participant;
    const member_t *member = participant->member;
    int32_t slot = CLAMP(participant->slot, 0, participant->scenario->time.slots - 1);
    companion->load = device_forecast(&member->load, slot);
    companion->generation = member_forecast_generation(member, slot);
    energy_t expected = companion->generation - companion->load;
    energy_t surplus =
        participant->meter ? participant_consult_meter(participant, expected) : expected;
    if (surplus != expected) {
        companion->load = MAX(0, -surplus);
        companion->generation = MAX(0, surplus);
    }
}

/* The program numbers its orders as it likes, so a fill counts by its kind and not by its ref. */
static void take_fill(participant_t *participant, const Lem__Fill *fill)
{
    energy_t energy = CLAMP(fill->energy, 0, ENERGY_MAX);
    if (fill->kind == LEM__KIND__STORAGE)
        participant->flow += fill->side == LEM__SIDE__BID ? energy : -energy;
}

static bool take_message(companion_t *companion, const uint8_t *body, size_t size)
{
    session_t *session = &companion->session;
    const Lem__DaemonMessage *message =
        wire_unpack(&companion->arena, &lem__daemon_message__descriptor, body, size);
    if (!message)
        return err_add(companion->err, "a frame of %zu bytes is not a DaemonMessage", size);
    if (message->body_case == LEM__DAEMON_MESSAGE__BODY_WELCOME)
        return session_receive(session, body, size)
                   ? send_forecast(companion, &(Lem__Forecast)LEM__FORECAST__INIT)
                   : err_add(companion->err, "%s", err_text(&session->failure));
    if (message->body_case != LEM__DAEMON_MESSAGE__BODY_EVENT)
        return true;
    switch (message->event->body_case) {
    case LEM__EVENT__BODY_OPENING:
        session_receive(session, body, size);
        note_forecast(companion);
        return true;
    case LEM__EVENT__BODY_FILL:
        take_fill(&session->participant, message->event->fill);
        return true;
    case LEM__EVENT__BODY_TICK_BEGINS:
        return answer_tick(companion, (int)MIN(message->event->tick, LIMIT_TICKS));
    default:
        return true;
    }
}

static bool take_frame(void *context, const uint8_t *body, size_t size)
{
    companion_t *companion = context;
    bool ok = take_message(companion, body, size);
    arena_reset(&companion->arena);
    return ok;
}

static void on_input(evutil_socket_t fd, short events, void *context)
{
    (void)events;
    companion_t *companion = context;
    int size = evbuffer_read(companion->input, fd, -1);
    if (size < 0 && errno != EINTR && errno != EAGAIN)
        err_add(companion->err, "cannot read standard input: %s", strerror(errno));
    frame_drain(companion->input, LIMIT_DAEMON_MESSAGE_BYTES, take_frame, companion,
                companion->err);
    if (size == 0 || companion->err->count)
        event_base_loopbreak(companion->base);
}

bool companion_run(struct event_base *base, const scenario_t *scenario, uint32_t member,
                   const metering_t *metering, err_t *err)
{
    const member_t *row = &scenario->members.at[member];
    struct stat status;
    if (!member_is_external(row))
        return err_at(err, row->place,
                      "%s has the strategy %s; give it the strategy external to bid for it",
                      row->name, row->strategy.text);
    if (fstat(STDIN_FILENO, &status) != 0 ||
        !(S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode)))
        return err_add(err, "--devices needs a program's pipe as its standard input");
    if (!participant_check(scenario, row, err))
        return false;
    companion_t companion = {.base = base, .input = mem_check(evbuffer_new()), .err = err};
    session_init(&companion.session, scenario, member);
    companion.session.participant.meter = metering_meter(metering, member);
    struct event *input =
        mem_check(event_new(base, STDIN_FILENO, EV_READ | EV_PERSIST, on_input, &companion));
    if (send_forecast(&companion, &(Lem__Forecast)LEM__FORECAST__INIT) &&
        (event_add(input, NULL) != 0 || event_base_dispatch(base) < 0))
        err_add(err, "the event loop failed: %s", strerror(errno));
    event_free(input);
    evbuffer_free(companion.input);
    session_free(&companion.session);
    vec_free(&companion.readings);
    arena_free(&companion.arena);
    return err->count == 0;
}
