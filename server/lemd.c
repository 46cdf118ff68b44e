/* lemd: the exchange daemon. */

#include <signal.h>
#include <unistd.h>

#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/log.h"
#include "common/base/service.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "server/dashboard/dashboard.h"
#include "server/exchange/indicators.h"
#include "server/hub/served_run.h"
#include "server/listener/listener.h"
#include "server/member/member_server.h"
#include "server/store/recorded.h"
#include "server/store/run_file.h"

typedef struct {
    call_t *call;
    const char *db;
    address_t address;
    pace_t pace;
    limits_t limits;
    int status_fd; /* or -1 */
    served_run_t run;
    int32_t closed; /* slots, as last told */
    loop_t loop;
    dashboard_t *dashboard;   /* or nullptr */
    member_server_t *members; /* likewise */
} daemon_t;

static bool read_options(daemon_t *daemon, call_t *call)
{
    daemon->db = call_value(call, "db", nullptr);
    if (!daemon->db)
        return call_wrong(call, "--db RUN.db is needed");
    if (!net_parse_address(call_value(call, "listen", NET_DEFAULT_ADDRESS), &daemon->address,
                           &call->err) ||
        !pace_parse(call_value(call, "clock", "real"), &daemon->pace, &call->err)) {
        call->wrong = true;
        return false;
    }
    double patience_s = units_in(daemon->pace.patience_ms, 1000);
    if (!call_number(call, "patience", 0, 1e9, &patience_s))
        return false;
    daemon->pace.patience_ms = portable_round(patience_s * 1000);
    return limits_read(&daemon->limits, call) &&
           call_integer(call, "status-fd", 0, INT32_MAX, &daemon->status_fd);
}

/* A line for the program that started us. If that has stopped reading, the market goes on. */
static void tell_starter(daemon_t *daemon, const char *key, const char *value)
{
    if (daemon->status_fd >= 0 && dprintf(daemon->status_fd, "%s %s\n", key, value) < 0)
        daemon->status_fd = -1;
}

static void observe(void *context, const event_t *event)
{
    daemon_t *daemon = context;
    if (event->type != EVENT_RESULTS)
        return;
    const timing_t *time = &daemon->run.scenario.time;
    log_write(daemon->pace.kind == PACE_REAL ? LOG_AT_INFO : LOG_AT_DEBUG,
              "slot %s: %s kWh in %s trades",
              calendar_format(&time->zone, timing_slot_start(time, event->slot)).text,
              units_format(event->results->energy, KWH).text,
              units_format(event->results->trades, 1).text);
}

static void tell_closed(void *context, int32_t slots)
{
    daemon_t *daemon = context;
    if (slots > daemon->closed)
        tell_starter(daemon, "closed", units_format(slots, 1).text);
    daemon->closed = slots;
}

static bool print_indicators(daemon_t *daemon, store_t *store)
{
    indicators_t indicators;
    indicators_init(&indicators, &daemon->run.scenario);
    bool ok =
        recorded_events(store_read(store), &daemon->run.scenario, indicators_take, &indicators);
    if (ok)
        json_print(indicators_json(&indicators));
    indicators_free(&indicators);
    return ok;
}

static bool show_dashboard(daemon_t *daemon, const hub_t *hub)
{
    if (!daemon->dashboard)
        return true;
    log_info("the dashboard is at %s", dashboard_url(daemon->dashboard));
    tell_starter(daemon, "dashboard", dashboard_url(daemon->dashboard));
    return dashboard_start(daemon->dashboard, &daemon->loop, hub, daemon->db, &daemon->call->err);
}

static bool serve_members(daemon_t *daemon, const hub_t *hub)
{
    if (!daemon->members)
        return true;
    log_info("the members' pages are at %s", member_server_url(daemon->members));
    tell_starter(daemon, "members", member_server_url(daemon->members));
    return member_server_start(daemon->members, &daemon->loop, hub, daemon->db, &daemon->call->err);
}

static bool commit_last(daemon_t *daemon, store_t *store, const hub_t *hub)
{
    if (hub_is_over(hub))
        store_dismiss(store);
    store_begin_commit(store);
    if (!store_wait(store, &daemon->call->err))
        return false;
    log_info(store_is_dismissed(store) ? "the run in %s is over"
                                       : "stopped; the same command resumes %s",
             daemon->db);
    return true;
}

static bool run_market(daemon_t *daemon, store_t *store, listener_t *listener, clockid_t clock)
{
    err_t *err = &daemon->call->err;
    int64_t now_ms = net_clock_ms(clock);
    hub_t *hub =
        hub_new((hub_config_t){&daemon->run.scenario, store, daemon->pace, observe, daemon,
                               .db_path = daemon->db, .heartbeat_ms = daemon->limits.heartbeat_ms,
                               .await_external = call_flag(daemon->call, "await-external"),
                               .closed = tell_closed, .feed = daemon->run.feed,
                               .strict = daemon->run.is_strict,
                               .unix_offset_ms = net_clock_ms(CLOCK_REALTIME) - now_ms},
                now_ms);
    bool ok = hub_resume(hub, now_ms, err) && store_accept(store, err);
    if (ok) {
        moment_t now = hub_now(hub);
        if (now.slot >= 0)
            log_info("resuming %s in slot %d, tick %d", daemon->db, now.slot, now.tick);
        log_info("listening on %s for %zu participants", listener_address(listener).text,
                 daemon->run.scenario.participants.n);
        tell_starter(daemon, "listening", listener_address(listener).text);
        ok = show_dashboard(daemon, hub) && serve_members(daemon, hub) &&
             listener_serve(listener, hub, clock, err);
        dashboard_stop(daemon->dashboard);
        member_server_free(daemon->members);
        daemon->members = nullptr;
        ok = ok && commit_last(daemon, store, hub);
        if (!ok)
            err_add(err,
                    "the market has stopped. All that it has acknowledged is in %s, and the "
                    "same command resumes it",
                    daemon->db);
    }
    hub_free(hub);
    return ok;
}

static bool serve(daemon_t *daemon, listener_t *listener, clockid_t clock)
{
    err_t *err = &daemon->call->err;
    served_run_t *run = &daemon->run;
    bool ok =
        (!call_flag(daemon->call, "force") || run_file_set_aside(daemon->db, nullptr, err)) &&
        served_run_open(run, daemon->db, STORE_LIVE, call_flag(daemon->call, "as-stored"), err);
    if (ok && run->is_over) {
        log_info("the run in %s is over already; give another --db for a new one", daemon->db);
        /* To systemd, a service that exits before it was ready has failed. */
        service_notify("READY=1");
        service_notify("STOPPING=1");
    } else if (ok) {
        ok = (daemon->pace.kind != PACE_REAL ||
              pace_align(&daemon->pace, &run->scenario.time, 0, err)) &&
             run_market(daemon, run->store, listener, clock);
    }
    ok = ok && (!daemon->call->json || print_indicators(daemon, run->store));
    return served_run_close(run, err) && ok;
}

/* Before anything is set aside or made. */
static bool check_new_run(daemon_t *daemon, clockid_t clock)
{
    err_t *err = &daemon->call->err;
    served_run_t *run = &daemon->run;
    run->feed = price_feed_new(&run->scenario, false, err);
    return run->feed && (daemon->pace.kind != PACE_REAL ||
                         pace_align(&daemon->pace, &run->scenario.time, net_clock_ms(clock), err));
}

static bool resumes(const daemon_t *daemon)
{
    return files_exist(daemon->db) && !call_flag(daemon->call, "force");
}

static bool listen_and_serve(daemon_t *daemon)
{
    err_t *err = &daemon->call->err;
    clockid_t clock = daemon->pace.kind == PACE_REAL ? CLOCK_REALTIME : CLOCK_MONOTONIC;
    /* A run that has begun is brought to its end, however late. */
    if (!resumes(daemon) && !check_new_run(daemon, clock))
        return false;
    char *folder = credentials_folder(daemon->call, daemon->run.scenario.path);
    SSL_CTX *tls = tls_context(folder, true, err);
    free(folder);
    if (!tls)
        return false;

    loop_init(&daemon->loop);
    service_note_signals();
    listener_t *listener = listener_new(&daemon->loop, &daemon->address, tls, &daemon->limits, err);
    bool ok = listener && serve(daemon, listener, clock);
    listener_free(listener);
    loop_free(&daemon->loop);
    SSL_CTX_free(tls);
    return ok;
}

static bool run(call_t *call)
{
    daemon_t daemon = {.call = call, .status_fd = -1};
    scenario_t *scenario = &daemon.run.scenario;
    signal(SIGXFSZ, SIG_IGN); /* a limit on the size of files is then an error like a full disk */
    bool ok = read_options(&daemon, call) &&
              served_run_read(&daemon.run, call->arguments.at[0], &call->sets,
                              call_flag(call, "as-stored") && resumes(&daemon), &call->err) &&
              dashboard_open(&daemon.dashboard, call, scenario->path) &&
              member_server_open(&daemon.members, call, scenario->path) &&
              listen_and_serve(&daemon);
    dashboard_free(daemon.dashboard);
    member_server_free(daemon.members);
    price_feed_free(daemon.run.feed);
    scenario_free(scenario);
    return ok;
}

static const program_t lemd = {
    .name = "lemd",
    .arguments = "SCENARIO --db RUN.db",
    .summary = "Runs the clock and the markets for the agents that connect, until the run ends.",
    .example = "lemd town/scenario.yaml --db run.db --clock 60",
    .min_arguments = 1,
    .max_arguments = 1,
    .options =
        (const option_t[]){
            {"db", "RUN.db", "where the run is kept; one that exists is resumed", 0},
            {"listen", "HOST:PORT", "default: " NET_DEFAULT_ADDRESS "; port 0 takes any free one",
             0},
            {"clock", "CLOCK", "real (default), lockstep, or how many times faster than real", 0},
            {"patience", "SECONDS",
             "how long lockstep waits for a participant, and a faster clock for all to come (60)",
             0},
            {"await-external", nullptr,
             "begin only once external participants and named matchers are connected", 0},
            {"status-fd", "FD",
             "write 'listening ADDRESS', 'dashboard URL', 'members URL' and 'closed SLOTS' lines "
             "there",
             0},
            DASHBOARD_OPTIONS,
            MEMBER_SERVER_OPTIONS,
            LIMITS_OPTIONS,
            OPTION_CREDENTIALS,
            {"as-stored", nullptr,
             "resume even if the scenario has been edited; 'lem ctl apply' makes the edits hold",
             0},
            {"force", nullptr, "begin a new run, and keep the old one as RUN.db.old-N", 0},
            {},
        },
    .run = run,
};

int main(int argc, char **argv)
{
    return options_run(&lemd, lemd.name, argc, argv);
}
