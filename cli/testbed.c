/* lem testbed: a real daemon and real agents on this machine. */

#include <errno.h>
#include <event2/buffer.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/enrol_links.h"
#include "cli/print/invite.h"
#include "cli/print/summary.h"
#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "common/wire/net.h"
#include "lab/jobs/children.h"
#include "lab/replay/simulation.h"
#include "server/authority/authority.h"

enum { DEFAULT_PROCESSES = 256 };

/* Of participants in one process, so that its command line fits the system's limit. */
enum { LARGEST_SHARE = 5000 };

typedef struct {
    call_t *call;
    const scenario_t *scenario;
    const char *db, *credentials, *clock;
    int processes;
    texts_t names; /* of the participants that its own agents act for */
    arena_t arena;
    loop_t loop;
    struct evbuffer *status; /* what the daemon has written, up to a whole line */
    struct event *status_event;
    pid_t daemon;      /* 0 once it has ended */
    VEC(pid_t) agents; /* likewise */
} testbed_t;

static texts_t common_arguments(const testbed_t *testbed, const char *program)
{
    texts_t arguments = {};
    const char *fixed[] = {program, "--credentials", testbed->credentials, "--log-level",
                           "warning"};
    for (size_t i = 0; i < COUNT(fixed); i++)
        vec_push(&arguments, fixed[i]);
    vec_each (set, &testbed->call->sets) {
        vec_push(&arguments, "--set");
        vec_push(&arguments, *set);
    }
    return arguments;
}

static void add_option(texts_t *arguments, const char *name, const char *value)
{
    vec_push(arguments, name);
    vec_push(arguments, value);
}

static pid_t start(testbed_t *testbed, texts_t *arguments, int keep_fd)
{
    add_option(arguments, "--", testbed->scenario->path);
    pid_t child = children_start(arguments, keep_fd, &testbed->call->err);
    vec_free(arguments);
    return MAX(child, 0);
}

static bool start_agents(testbed_t *testbed, const char *address)
{
    texts_t *names = &testbed->names;
    vec_each (spec, &testbed->scenario->participants)
        if (!participant_is_external(spec))
            vec_push(names, spec->name);
    size_t participants = names->n;
    size_t processes =
        CLAMP((size_t)testbed->processes, participants / LARGEST_SHARE + 1, participants);
    log_info("lemd listens on %s; starting %zu agent processes for %zu participants", address,
             processes, participants);
    for (size_t process = 0; process < processes; process++) {
        texts_t arguments = common_arguments(testbed, "lem-agent");
        add_option(&arguments, "--connect", address);
        for (size_t i = process; i < participants; i += processes)
            add_option(&arguments, "--name", names->at[i]);
        vec_push(&testbed->agents, start(testbed, &arguments, -1));
        if (!*vec_last(&testbed->agents))
            return false;
    }
    invite_print(testbed->scenario, &testbed->call->sets, address, testbed->credentials);
    return true;
}

/* Credentials that outlast the run are the operator's, and so are their links. */
static bool show_pages(testbed_t *testbed, const char *url)
{
    call_t *call = testbed->call;
    log_info("watch the market at %s", url);
    bool wanted = call_flag(call, "member") || log_shows(LOG_AT_INFO);
    return !wanted || call_flag(call, "credentials") ||
           invite_members(testbed->scenario, call_values(call, "member"), url, testbed->credentials,
                          &call->err);
}

static void on_status(evutil_socket_t fd, short, void *context)
{
    testbed_t *testbed = context;
    if (evbuffer_read(testbed->status, fd, -1) <= 0)
        event_del(testbed->status_event);
    for (char *line; (line = evbuffer_readln(testbed->status, nullptr, EVBUFFER_EOL_LF));
         free(line)) {
        const char *address = text_after(line, "listening ");
        const char *closed = text_after(line, "closed ");
        const char *dashboard = text_after(line, "dashboard ");
        if ((dashboard && !show_pages(testbed, dashboard)) ||
            (address && !start_agents(testbed, address)))
            event_base_loopbreak(testbed->loop.base);
        if (closed)
            log_progress("trading", strtol(closed, nullptr, 10), testbed->scenario->time.slots);
    }
}

/* The testbed ends with the daemon, or with the first agent that fails. */
static void on_child(evutil_socket_t, short, void *context)
{
    testbed_t *testbed = context;
    int status = 0;
    for (pid_t child; (child = waitpid(-1, &status, WNOHANG)) > 0;) {
        bool is_daemon = child == testbed->daemon;
        vec_each (agent, &testbed->agents)
            if (*agent == child)
                *agent = 0;
        if (is_daemon)
            testbed->daemon = 0;
        if (!children_succeeded(status, is_daemon ? "lemd" : "an agent", &testbed->call->err) ||
            is_daemon)
            event_base_loopbreak(testbed->loop.base);
    }
}

static void start_daemon(testbed_t *testbed, int status_fd)
{
    decimal_t fd = units_format(status_fd, 1);
    texts_t arguments = common_arguments(testbed, "lemd");
    add_option(&arguments, "--db", testbed->db);
    add_option(&arguments, "--clock", testbed->clock);
    add_option(&arguments, "--listen", call_value(testbed->call, "listen", "127.0.0.1:0"));
    add_option(&arguments, "--http", call_value(testbed->call, "http", "127.0.0.1:0"));
    add_option(&arguments, "--status-fd", fd.text);
    if (call_flag(testbed->call, "patience"))
        add_option(&arguments, "--patience", call_value(testbed->call, "patience", nullptr));
    vec_push(&arguments, "--await-external");
    vec_push(&arguments, "--force");
    testbed->daemon = start(testbed, &arguments, status_fd);
}

static bool supervise(testbed_t *testbed)
{
    err_t *err = &testbed->call->err;
    int pipe_ends[2];
    if (pipe2(pipe_ends, O_CLOEXEC) != 0)
        return err_add(err, "cannot make a pipe: %s", strerror(errno));
    struct event *child_event =
        mem_check(evsignal_new(testbed->loop.base, SIGCHLD, on_child, testbed));
    testbed->status = mem_check(evbuffer_new());
    testbed->status_event = mem_check(
        event_new(testbed->loop.base, pipe_ends[0], EV_READ | EV_PERSIST, on_status, testbed));
    if (event_add(child_event, nullptr) != 0 || event_add(testbed->status_event, nullptr) != 0)
        mem_exhausted();
    start_daemon(testbed, pipe_ends[1]);
    close(pipe_ends[1]);
    if (testbed->daemon && event_base_dispatch(testbed->loop.base) < 0)
        err_add(err, "the event loop failed: %s", strerror(errno));

    close(pipe_ends[0]);
    if (testbed->daemon)
        children_stop(testbed->daemon);
    vec_each (agent, &testbed->agents)
        if (*agent)
            children_stop(*agent);
    event_free(testbed->status_event);
    event_free(child_event);
    evbuffer_free(testbed->status);
    if (testbed->loop.interrupted)
        err_add(err, "interrupted");
    return err->count == 0;
}

/* Without --credentials the run has certificates of its own, which go when it ends. */
static bool run_in(testbed_t *testbed, const char *folder)
{
    call_t *call = testbed->call;
    testbed->db =
        call_value(call, "output", arena_adopt(&testbed->arena, text_format("%s/run.db", folder)));
    testbed->credentials = call_value(call, "credentials", folder);
    authority_t authority = {};
    bool ok = call_flag(call, "credentials") ||
              (authority_open(&authority, folder, &call->err) &&
               authority_issue_all(&authority, testbed->scenario, &call->err) &&
               invite_enrol(&authority, testbed->scenario, &call->err));
    authority_close(&authority);
    return ok && supervise(testbed) &&
           summary_print_run(testbed->db, call->json, false, &call->err);
}

/* With certificates of its own, nobody could end an open run. So it ends as its replay would. */
static void fix_end(testbed_t *testbed)
{
    const timing_t *time = &testbed->scenario->time;
    if (!time->endless || time->slots == LIMIT_SLOTS || call_flag(testbed->call, "credentials"))
        return;
    char *set = text_format("time.duration=%llds", (long long)(time->slots * time->slot_ms / 1000));
    vec_push(&testbed->call->sets, arena_adopt(&testbed->arena, set));
}

static bool run(call_t *call)
{
    scenario_t scenario;
    testbed_t testbed = {.call = call,
                         .scenario = &scenario,
                         .clock = call_value(call, "speed", "lockstep"),
                         .processes = DEFAULT_PROCESSES};
    if (call_flag(call, "lockstep") && call_flag(call, "speed"))
        return call_wrong(call, "give either --lockstep or --speed");
    if (call_flag(call, "member") && call_flag(call, "credentials"))
        return call_wrong(call, "with --credentials, 'lem enrol --link' makes the members' links");
    const char *output = call_value(call, "output", nullptr);
    if (!call_number(call, "speed", 0.001, 1e9, &(double){}) ||
        !call_number(call, "patience", 0, 1e9, &(double){}) ||
        !call_integer(call, "processes", 1, LIMIT_PARTICIPANTS, &testbed.processes) ||
        (output && !files_may_write(output, call_flag(call, "force"), &call->err)))
        return false;

    bool ok = simulation_load(&scenario, call->arguments.at[0], &call->sets, &call->err);
    vec_each (name, call_values(call, "member"))
        ok = ok && enrol_check_participant(&scenario, *name, &call->err);
    fix_end(&testbed);
    loop_init(&testbed.loop);
    char *folder = ok ? files_temporary_folder(&call->err) : nullptr;
    ok = folder && run_in(&testbed, folder);
    if (folder)
        files_remove_folder(folder);
    free(folder);
    loop_free(&testbed.loop);
    vec_free(&testbed.names);
    vec_free(&testbed.agents);
    arena_free(&testbed.arena);
    scenario_free(&scenario);
    return ok;
}

const program_t testbed_program = {
    .name = "testbed",
    .arguments = "SCENARIO",
    .summary = "Runs a scenario with a real lemd and real agents on this machine.",
    .example = "lem testbed town/scenario.yaml --speed 900 --set time.duration=1d -o run.db",
    .min_arguments = 1,
    .max_arguments = 1,
    .options =
        (const option_t[]){
            OPTION_OUTPUT("RUN.db", "keep the run there"),
            {"lockstep", nullptr, "a tick ends when every agent is done (the default)", 0},
            {"speed", "X", "run X times faster than real time", 0},
            {"processes", "N", "share the participants among at most N agent processes (256)", 0},
            {"patience", "SECONDS",
             "how long lockstep waits for a program that has fallen silent (60)", 0},
            {"listen", "HOST:PORT", "where the daemon listens (default: a free port on loopback)",
             0},
            {"http", "HOST:PORT", "where its dashboard is (default: a free port on loopback)", 0},
            {"member", "NAME", "whose own page to link to (repeatable; default: it picks one)", 0},
            {"credentials", "DIR", "use these certificates (default: new ones, for this run only)",
             0},
            OPTION_FORCE,
            {},
        },
    .run = run,
};
