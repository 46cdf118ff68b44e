#include "server/dashboard/dashboard.h"

#include <time.h>

#include "common/base/json.h"
#include "server/dashboard/metrics.h"
#include "server/member/member_routes.h"
#include "server/report/page.h"
#include "server/report/queries.h"
#include "server/report/timeline.h"
#include "server/web/hub_channel.h"

enum {
    LATEST_TRADES = 20,
    MOST_PARTICIPANTS = 300, /* that are listed */
    HISTORY_SLOTS = 96,
    /* What was read from the database serves for so many times the CPU time that reading took,
     * but no longer than this. */
    FRESH_PER_COST = 10,
    FRESH_MS = 2000,
    /* A status serves for this long, or for so many times the CPU time that it took the market. */
    STATUS_FRESH_MS = 100,
    STATUS_FRESH_PER_COST = 20,
};

typedef struct {
    char *text;
    int64_t stale_ms;
} cached_t;

struct dashboard {
    http_t *http;
    member_routes_t *members;
    hub_channel_t *channel;
    status_t *status; /* or nullptr */
    int64_t status_stale_ms;
    const char *db;
    char *page;
    totals_t totals;
    cached_t state, history;
};

static void *take_status(const hub_t *hub, const char *)
{
    return status_take(hub);
}

static void release_status(void *status)
{
    status_free(status);
}

/* A recent status, valid until the next call, or nullptr. However often it is called, statuses take
 * a small part of the market's time. */
static const status_t *see(dashboard_t *dashboard, err_t *why)
{
    if (net_clock_ms(CLOCK_MONOTONIC) >= dashboard->status_stale_ms) {
        int64_t cost_us = 0;
        status_free(dashboard->status);
        dashboard->status = hub_channel_ask(dashboard->channel, "", &cost_us);
        dashboard->status_stale_ms = net_clock_ms(CLOCK_MONOTONIC) +
                                     MAX(STATUS_FRESH_MS, STATUS_FRESH_PER_COST * cost_us / 1000);
    }
    if (!dashboard->status)
        err_add(why, "the market does not answer");
    return dashboard->status;
}

/* Those who are away come first, so that a long list never hides them. */
static json_t *participants_json(const status_t *status)
{
    json_t *all = mem_check(json_array());
    for (int connected = 0; connected <= 1; connected++)
        vec_each (one, &status->participants)
            if (one->connected == connected && json_array_size(all) < MOST_PARTICIPANTS)
                json_push(all, json_pack("{so sb}", "participant", json_text(one->name),
                                         "connected", connected));
    return all;
}

static int by_id(const void *id, const void *area)
{
    return COMPARE(*(const double *)id, json_number_at(*(json_t *const *)area, "id"));
}

static void add_area_trades(db_t *db, json_t *areas, int slot)
{
    VEC(json_t *) rising = {};
    for (size_t i = 0; i < json_array_size(areas); i++)
        vec_push(&rising, json_array_get(areas, i));
    sqlite3_stmt *row = db_query(db, queries_sql("area_trades"), "i", slot);
    while (rising.n && db_next(db, row)) {
        double id = sqlite3_column_double(row, 0);
        json_t **area = bsearch(&id, rising.at, rising.n, sizeof *rising.at, by_id);
        if (!area)
            continue;
        double kwh = sqlite3_column_double(row, 2) / KWH;
        json_t *traded = mem_check(json_object());
        json_put(traded, "local_kwh", json_real(kwh));
        json_put_ratio(traded, "mean_buyer_price", sqlite3_column_double(row, 3) / CENT, kwh);
        json_put(*area, sqlite3_column_int(row, 1) ? "this_slot" : "last_slot", traded);
    }
    sqlite3_finalize(row);
    vec_free(&rising);
}

/* These two give nullptr on failure. */

static json_t *read_state(dashboard_t *dashboard, db_t *db, err_t *why)
{
    const status_t *status = see(dashboard, why);
    if (!status || !totals_update(&dashboard->totals, db, why))
        return nullptr;
    json_t *state = mem_check(json_deep_copy(status->state));
    add_area_trades(db, json_object_get(state, "areas"),
                    (int)json_number_at(json_object_get(state, "clock"), "slot_number"));
    json_put(state, "indicators", indicators_json(&dashboard->totals.indicators));
    json_put(state, "counting", json_boolean(!dashboard->totals.complete));
    json_put(state, "connected_count", json_integer((json_int_t)status->connected));
    json_put(state, "participants", participants_json(status));
    json_put(state, "trades",
             queries_rows(db, db_query(db, queries_sql("latest_trades"), "i", LATEST_TRADES)));
    return state;
}

static json_t *read_history(dashboard_t *, db_t *db, err_t *)
{
    return timeline_read(db, HISTORY_SLOTS);
}

static bool answer_cached(dashboard_t *dashboard, cached_t *cached,
                          json_t *(*read)(dashboard_t *dashboard, db_t *db, err_t *why),
                          struct evbuffer *body, err_t *why)
{
    if (net_clock_ms(CLOCK_MONOTONIC) >= cached->stale_ms) {
        int64_t began_ms = net_clock_ms(CLOCK_THREAD_CPUTIME_ID);
        db_t db;
        json_t *json = db_open_run(&db, dashboard->db) ? read(dashboard, &db, why) : nullptr;
        free(cached->text);
        cached->text = json ? json_finish(json) : nullptr;
        if (!db_close(&db, why) || !cached->text)
            return false;
        int64_t cost_ms = net_clock_ms(CLOCK_THREAD_CPUTIME_ID) - began_ms;
        cached->stale_ms = net_clock_ms(CLOCK_MONOTONIC) + MIN(FRESH_PER_COST * cost_ms, FRESH_MS);
    }
    http_write(body, "%s\n", cached->text);
    return true;
}

static bool answer_state(void *context, web_request_t *request)
{
    dashboard_t *dashboard = context;
    return answer_cached(dashboard, &dashboard->state, read_state, request->body, &request->why);
}

static bool answer_history(void *context, web_request_t *request)
{
    dashboard_t *dashboard = context;
    return answer_cached(dashboard, &dashboard->history, read_history, request->body,
                         &request->why);
}

static bool answer_page(void *context, web_request_t *request)
{
    dashboard_t *dashboard = context;
    if (!dashboard->page)
        dashboard->page = page_render("dashboard", nullptr);
    http_write(request->body, "%s", dashboard->page);
    return true;
}

static bool answer_metrics(void *context, web_request_t *request)
{
    dashboard_t *dashboard = context;
    const status_t *status = see(dashboard, &request->why);
    if (!status)
        return false;
    db_t db;
    bool ok =
        db_open_run(&db, dashboard->db) && totals_update(&dashboard->totals, &db, &request->why);
    if (!db_close(&db, &request->why) || !ok)
        return false;
    metrics_write(request->body, status, &dashboard->totals);
    return true;
}

static bool answer_health(void *dashboard, web_request_t *request)
{
    http_write(request->body, "ok\n");
    return see(dashboard, &request->why);
}

static const route_t routes[] = {
    {"/", "text/html; charset=utf-8", answer_page},
    {"/api/state", "application/json", answer_state},
    {"/api/history", "application/json", answer_history},
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", answer_metrics},
    {"/healthz", "text/plain; charset=utf-8", answer_health},
    {},
};

bool dashboard_open(dashboard_t **dashboard, call_t *call, const char *scenario_path)
{
    *dashboard = nullptr;
    const char *address = call_value(call, "http", nullptr);
    http_config_t config = {.audience = AUDIENCE_OBSERVERS, .tls = call_flag(call, "http-tls")};
    if (!address)
        return !config.tls || call_wrong(call, "--http-tls needs --http");
    if (!http_parse_address(address, &config.address, &call->err)) {
        call->wrong = true;
        return false;
    }
    char *folder = credentials_folder(call, scenario_path);
    config.credentials = folder;
    http_t *http = http_new(&config, &call->err);
    if (http) {
        *dashboard = mem_new(dashboard_t, 1);
        **dashboard = (dashboard_t){http, member_routes_new(http, folder, false)};
        http_add_routes(http, routes, *dashboard);
    }
    free(folder);
    return http;
}

const char *dashboard_url(const dashboard_t *dashboard)
{
    return http_url(dashboard->http);
}

bool dashboard_start(dashboard_t *dashboard, loop_t *loop, const hub_t *hub, const char *db,
                     err_t *err)
{
    dashboard->db = db;
    dashboard->channel = hub_channel_new(loop, hub, (copier_t){take_status, release_status}, err);
    return dashboard->channel && member_routes_start(dashboard->members, loop, hub, db, err) &&
           http_start(dashboard->http, err);
}

void dashboard_stop(dashboard_t *dashboard)
{
    if (!dashboard)
        return;
    hub_channel_give_up(dashboard->channel);
    member_routes_give_up(dashboard->members);
    http_free(dashboard->http);
    hub_channel_free(dashboard->channel);
    member_routes_free(dashboard->members);
    dashboard->members = nullptr;
    dashboard->http = nullptr;
    dashboard->channel = nullptr;
}

void dashboard_free(dashboard_t *dashboard)
{
    if (!dashboard)
        return;
    dashboard_stop(dashboard);
    status_free(dashboard->status);
    totals_free(&dashboard->totals);
    free(dashboard->page);
    free(dashboard->state.text);
    free(dashboard->history.text);
    free(dashboard);
}
