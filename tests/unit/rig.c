#include "tests/unit/rig.h"

#include <endian.h>
#include <stdio.h>

#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "common/wire/frame.h"
#include "server/mechanism/mechanisms.h"
#include "tests/unit/disk.h"

static bool one_in(rig_t *rig, uint64_t count)
{
    return random_below(rig->random, count) == 0;
}

/* The size of the frame at `at`, with its header. */
static size_t frame_size(const uint8_t *at)
{
    uint32_t header = 0;
    memcpy(&header, at, sizeof header);
    return FRAME_HEADER_BYTES + be32toh(header);
}

static void link_send(void *context, const uint8_t *bytes, size_t size)
{
    link_t *link = context;
    arena_t arena = {};
    for (const uint8_t *at = bytes; at < bytes + size; at += frame_size(at))
        link->rig->overhear(
            link->rig->context, link->agent,
            mem_check(wire_unpack(&arena, &lem__daemon_message__descriptor, at + FRAME_HEADER_BYTES,
                                  frame_size(at) - FRAME_HEADER_BYTES)));
    arena_free(&arena);
    bytes_append(&link->down, bytes, size);
}

static void link_close(void *link)
{
    ((link_t *)link)->peer = nullptr;
}

static link_t *attach(rig_t *rig, uint32_t agent)
{
    static const link_ops_t ops = {link_send, link_close};
    identity_t identity = {.role = agent == NONE ? ROLE_OPERATOR : ROLE_PARTICIPANT};
    snprintf(identity.name, sizeof identity.name, "%s",
             agent == NONE ? "operator" : rig->scenario->participants.at[agent].name);
    link_t *link = mem_new(link_t, 1);
    *link = (link_t){rig, agent, .held = agent != NONE};
    link->peer = hub_attach(rig->hub, &identity, &ops, link);
    vec_push(&rig->links, link);
    return link;
}

static void detach(rig_t *rig, link_t *link)
{
    if (link->peer)
        hub_detach(rig->hub, link->peer, nullptr);
    link->peer = nullptr;
}

static void hang_up(rig_agent_t *agent)
{
    if (agent->link)
        agent->link->held = false;
    agent->link = nullptr;
}

static void send_outbox(rig_agent_t *agent)
{
    bytes_t *outbox = &agent->session.outbox;
    if (outbox->n)
        bytes_append(&agent->link->up, outbox->at, outbox->n);
    outbox->n = 0;
}

static void restart_agent(rig_t *rig, uint32_t index)
{
    hang_up(&rig->agents[index]);
    session_free(&rig->agents[index].session);
    session_init(&rig->agents[index].session, rig->scenario, index);
    rig->agent_stops++;
}

/* Errors are expected of a disk that is broken, and of nothing else. */
static void excuse(rig_t *rig, err_t *err)
{
    if (err->count && !disk_is_broken())
        err_add(&rig->failure, "%s", err_text(err));
    err_clear(err);
}

static void stop_daemon(rig_t *rig, bool power_is_lost)
{
    vec_each (link, &rig->links)
        detach(rig, *link);
    if (rig->hub)
        hub_free(rig->hub);
    err_t err = {};
    if (rig->scenario_path)
        served_run_close(&rig->served, &err);
    else
        store_close(rig->store, &err);
    scenario_free(&rig->served.scenario);
    excuse(rig, &err);
    rig->hub = nullptr;
    rig->store = nullptr;
    disk_restart(power_is_lost);
    rig->daemon_stops++;
    rig->now_ms += (int64_t)random_below(
        rig->random, (uint64_t)(one_in(rig, 4) ? 2 * rig->scenario->time.slot_ms : 1000));
}

/* The run is on the disk in memory, so the real file only has to look like one. */
static hub_config_t serve_file(rig_t *rig, err_t *err)
{
    served_run_t *run = &rig->served;
    *run = (served_run_t){};
    bool ok = scenario_read(&run->scenario, rig->scenario_path, nullptr, mechanism_section, err) &&
              served_run_open(run, rig->path, STORE_STEPPED, false, err);
    FILE *file = mem_check(fopen(rig->path, "we"));
    ASSERT(fwrite("SQLite format 3", 16, 1, file) == 1 && fclose(file) == 0);
    return (hub_config_t){&run->scenario, ok ? run->store : nullptr, rig->pace, .feed = run->feed,
                          .strict = run->is_strict};
}

static void start_daemon(rig_t *rig)
{
    err_t err = {};
    hub_config_t config =
        rig->scenario_path
            ? serve_file(rig, &err)
            : (hub_config_t){rig->scenario,
                             store_create(rig->path, STORE_STEPPED, rig->scenario, &err),
                             rig->pace};
    rig->store = config.store;
    if (rig->store)
        rig->hub = hub_new(config, rig->now_ms);
    if (rig->hub && hub_resume(rig->hub, rig->now_ms, &err) && store_accept(rig->store, &err))
        return;
    excuse(rig, &err);
    stop_daemon(rig, one_in(rig, 2));
}

static void poll_daemon(rig_t *rig)
{
    err_t err = {};
    int64_t next_ms = 0;
    if (hub_poll(rig->hub, rig->now_ms, &next_ms, &err)) {
        rig->over = hub_is_over(rig->hub);
        return;
    }
    excuse(rig, &err);
    stop_daemon(rig, one_in(rig, 2));
}

/* Takes the first frame away, or now and then leaves it to come again. */
static void consume(rig_t *rig, bytes_t *frames, bool may_repeat)
{
    if (may_repeat && one_in(rig, 20))
        return;
    size_t size = frame_size(frames->at);
    frames->n -= size;
    memmove(frames->at, frames->at + size, frames->n);
}

/* Each side's first kind of message is its greeting, which TCP never repeats. */
static bool is_greeting(const bytes_t *frames)
{
    return frames->at[FRAME_HEADER_BYTES] >> 3 == LEM__CLIENT_MESSAGE__BODY_HELLO;
}

static void carry_up(rig_t *rig, link_t *link)
{
    do {
        if (link->peer && link->up.n) {
            hub_receive(rig->hub, link->peer, link->up.at + FRAME_HEADER_BYTES,
                        frame_size(link->up.at) - FRAME_HEADER_BYTES);
            consume(rig, &link->up, link->agent != NONE && !is_greeting(&link->up));
        } else if (!link->held && one_in(rig, 4)) {
            detach(rig, link);
        }
    } while (link->up.n && !one_in(rig, 4));
}

static void carry_down(rig_t *rig, link_t *link)
{
    rig_agent_t *agent = &rig->agents[link->agent];
    bool going = true;
    while (going && link->down.n && !one_in(rig, 8)) {
        going = session_receive(&agent->session, link->down.at + FRAME_HEADER_BYTES,
                                frame_size(link->down.at) - FRAME_HEADER_BYTES);
        consume(rig, &link->down, !is_greeting(&link->down));
        send_outbox(agent);
    }
    const err_t *failure = &agent->session.failure;
    /* The Hello of a connection that it gave up may arrive after that of the next. */
    if (failure->count && (strstr(err_text(failure), "newer connection") ||
                           (rig->scenario_path && strstr(err_text(failure), "has no participant"))))
        restart_agent(rig, link->agent);
    else if (failure->count)
        err_add(&rig->failure, "%s", err_text(failure));
    else if (!going || (!link->peer && !link->down.n))
        hang_up(agent);
}

static void free_link(link_t *link)
{
    vec_free(&link->up);
    vec_free(&link->down);
    free(link);
}

static void work_link(rig_t *rig, size_t index)
{
    link_t *link = rig->links.at[index];
    if (link->held && one_in(rig, 2))
        carry_down(rig, link);
    else
        carry_up(rig, link);
    if (!link->held && !link->peer) {
        free_link(link);
        rig->links.at[index] = rig->links.at[--rig->links.n];
    }
}

void rig_work(rig_t *rig)
{
    uint32_t index = (uint32_t)random_below(rig->random, rig->scenario->participants.n);
    rig_agent_t *agent = &rig->agents[index];
    if (!rig->hub && one_in(rig, 4)) {
        start_daemon(rig);
    } else if (rig->hub && !agent->link && !agent->session.over) {
        agent->link = attach(rig, index);
        session_greet(&agent->session);
        send_outbox(agent);
    } else if (rig->hub && one_in(rig, 4)) {
        if (one_in(rig, 2))
            store_wait(rig->store, nullptr); /* the hub has yet to learn of it */
        else
            poll_daemon(rig);
    } else if (rig->links.n) {
        work_link(rig, random_below(rig->random, rig->links.n));
    }
}

/* Some of what is on its way still gets to the hub. */
static void cut(rig_t *rig, rig_agent_t *agent)
{
    if (!agent->link)
        return;
    if (one_in(rig, 2))
        agent->link->up.n = 0;
    hang_up(agent);
    rig->cuts++;
}

/* What a killed process still tries to write goes nowhere. It may die in the midst of a commit. */
static void kill_daemon(rig_t *rig)
{
    disk_break_after((int)random_below(rig->random, 24), FAULT_IO);
    store_wait(rig->store, nullptr);
    disk_break_after(0, FAULT_IO);
    stop_daemon(rig, one_in(rig, 2));
}

void rig_fault(rig_t *rig)
{
    uint32_t index = (uint32_t)random_below(rig->random, rig->scenario->participants.n);
    uint64_t kind = random_below(rig->random, 12);
    if (kind < 4)
        cut(rig, &rig->agents[index]);
    else if (kind < 7)
        restart_agent(rig, index);
    else if (kind < 8)
        disk_break_after((int)random_below(rig->random, 60),
                         one_in(rig, 2) ? FAULT_FULL : FAULT_IO);
    else if (kind < 9 && rig->hub)
        stop_daemon(rig, one_in(rig, 2));
    else if (rig->hub)
        kill_daemon(rig);
}

void rig_command(rig_t *rig, Lem__Command *command)
{
    if (!rig->hub)
        return;
    link_t *link = attach(rig, NONE);
    Lem__Hello hello = LEM__HELLO__INIT;
    wire_set(&hello, version, PROTOCOL_VERSION);
    Lem__ClientMessage message = LEM__CLIENT_MESSAGE__INIT;
    message.body_case = LEM__CLIENT_MESSAGE__BODY_HELLO;
    message.hello = &hello;
    frame_append(&link->up, &message.base);
    message.body_case = LEM__CLIENT_MESSAGE__BODY_COMMAND;
    message.command = command;
    frame_append(&link->up, &message.base);
}

void rig_begin(rig_t *rig)
{
    disk_install(rig->random);
    if (one_in(rig, 8)) /* while the file is being made */
        disk_break_after((int)random_below(rig->random, 60), FAULT_IO);
    rig->agents = mem_new(rig_agent_t, rig->scenario->participants.n);
    for (uint32_t i = 0; i < rig->scenario->participants.n; i++)
        session_init(&rig->agents[i].session, rig->scenario, i);
}

void rig_end(rig_t *rig)
{
    stop_daemon(rig, true);
    for (size_t i = 0; i < rig->scenario->participants.n; i++)
        session_free(&rig->agents[i].session);
    vec_each (link, &rig->links)
        free_link(*link);
    vec_free(&rig->links);
    free(rig->agents);
}
