#include "server/member/member_routes.h"

#include "common/base/json.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "server/authority/member_links.h"
#include "server/member/member.h"
#include "server/member/member_page.h"
#include "server/statement/statement.h"
#include "server/store/changes.h"
#include "server/store/recorded.h"
#include "server/store/schema.h"
#include "server/web/allowance.h"

enum {
    LONGEST_READ_US = 10000000, /* of processor time */
    STEPS_PER_LOOK = 100000,    /* of SQLite's, between two looks at that */
};

/* So that one member leaves room for the others, and all of them for the dashboard. */
static const allowance_terms_t each_terms = {.percent = 5, .burst_us = 3000000};
static const allowance_terms_t all_terms = {.percent = 20, .burst_us = 6000000};

struct member_routes {
    member_links_t links;
    hub_channel_t *channel;
    const char *db_path;
    db_t db; /* its handle is nullptr until the first request, and after a failure */
    char *page;
    scenario_t scenario; /* as it is stored */
    int64_t changes;     /* stored_changes_count as that was read, or -1 */
    allowance_t all;
    VEC(allowance_t) each; /* by participant */
};

typedef bool write_fn(const member_t *member, web_request_t *request);

/* ---- Who asks, and what that may cost ---- */

/* Proxies know that this header is not for their logs. */
static const char *owner_of_link(member_routes_t *routes, web_request_t *request)
{
    static const char scheme[] = "Bearer ";
    const char *header = request_header(request, "Authorization");
    const char *name = header && strncasecmp(header, scheme, strlen(scheme)) == 0
                           ? member_links_owner(&routes->links, header + strlen(scheme))
                           : nullptr;
    if (!name) {
        request_add_header(request, "WWW-Authenticate", "Bearer");
        request_refuse(request, STATUS_UNAUTHORIZED,
                       "this link does not work; ask your community's operator for a new one");
    }
    return name;
}

static uint32_t participant_named(const member_routes_t *routes, const char *name)
{
    return map_get(&routes->scenario.participant_names, name);
}

static bool is_affordable(member_routes_t *routes, const char *name, web_request_t *request)
{
    uint32_t participant = participant_named(routes, name);
    int64_t wait_us = allowance_wait_us(routes->all, all_terms);
    if (participant < routes->each.n)
        wait_us = MAX(wait_us, allowance_wait_us(routes->each.at[participant], each_terms));
    if (wait_us == 0)
        return true;
    request_add_header(request, "Retry-After", units_format(wait_us / 1000000 + 1, 1).text);
    return request_refuse(request, STATUS_TOO_MANY, "too many requests; try again in a moment");
}

static void charge(member_routes_t *routes, const char *name, int64_t used_us)
{
    uint32_t participant = participant_named(routes, name);
    allowance_spend(&routes->all, all_terms, used_us);
    if (participant != NONE)
        allowance_spend(vec_reach(&routes->each, participant), each_terms, used_us);
}

/* ---- Reading the run ---- */

/* Again whenever it has changed. Failures stick to the db_t. */
static bool read_scenario(member_routes_t *routes, db_t *db)
{
    int64_t changes = stored_changes_count(db);
    if (db_ok(db, nullptr) && changes != routes->changes) {
        scenario_free(&routes->scenario);
        bool ok = recorded_scenario(db, nullptr, &routes->scenario, &db->failure);
        routes->changes = ok ? changes : -1;
    }
    return db_ok(db, nullptr);
}

static int is_past(void *deadline_us)
{
    return allowance_clock_us(CLOCK_THREAD_CPUTIME_ID) > *(const int64_t *)deadline_us;
}

/* The connection is kept, because opening one checks SQLite's whole log. One to a file of an
 * earlier version is to a copy, which would fall behind. */
static bool begin_reading(member_routes_t *routes)
{
    if (routes->db.handle && routes->db.version != schema_newest())
        db_close(&routes->db, nullptr);
    return routes->db.handle ? db_script(&routes->db, "BEGIN")
                             : db_open_run(&routes->db, routes->db_path);
}

/* The database's own messages may have paths and other members' names, so they go to the log. */
static bool end_reading(member_routes_t *routes, const char *name, web_request_t *request)
{
    if (db_script(&routes->db, "COMMIT"))
        return true;
    err_t failure = {};
    db_close(&routes->db, &failure);
    log_warning("the page of %s failed: %s", name, err_text(&failure));
    err_clear(&failure);
    err_clear(&request->why);
    return request_refuse(request, STATUS_UNAVAILABLE,
                          "your figures cannot be read; if this lasts, tell the operator");
}

static bool read_run(member_routes_t *routes, const char *name, const member_status_t *status,
                     write_fn *write, web_request_t *request)
{
    db_t *db = &routes->db;
    int64_t deadline_us = allowance_clock_us(CLOCK_THREAD_CPUTIME_ID) + LONGEST_READ_US;
    bool ok = begin_reading(routes) && read_scenario(routes, db);
    if (ok) {
        sqlite3_progress_handler(db->handle, STEPS_PER_LOOK, is_past, &deadline_us);
        member_t member = {db, &routes->scenario, participant_named(routes, name), status};
        ok = status->is_known && member.participant != NONE
                 ? write(&member, request)
                 : request_refuse(request, STATUS_NOT_FOUND,
                                  "your link works, but you are not in this market yet");
        sqlite3_progress_handler(db->handle, 0, nullptr, nullptr);
    }
    return end_reading(routes, name, request) && ok;
}

static bool answer_member(member_routes_t *routes, web_request_t *request, write_fn *write)
{
    const char *name = owner_of_link(routes, request);
    if (!name || !is_affordable(routes, name, request))
        return false;
    int64_t began_us = allowance_clock_us(CLOCK_THREAD_CPUTIME_ID);
    int64_t market_us = 0;
    member_status_t *status = hub_channel_ask(routes->channel, name, &market_us);
    bool ok = status ? read_run(routes, name, status, write, request)
                     : err_add(&request->why, "the market does not answer");
    member_status_copier.release(status);
    charge(routes, name, allowance_clock_us(CLOCK_THREAD_CPUTIME_ID) - began_us + market_us);
    return ok;
}

/* ---- The routes ---- */

/* Takes over `text`. */
static bool write_text(web_request_t *request, char *text)
{
    http_write(request->body, "%s", text);
    free(text);
    return true;
}

static bool write_now(const member_t *member, web_request_t *request)
{
    return write_text(request, json_finish(member_now(member)));
}

static bool write_months(const member_t *member, web_request_t *request)
{
    return write_text(request, json_finish(member_months(member)));
}

static bool write_day(const member_t *member, web_request_t *request)
{
    const timing_t *time = &member->scenario->time;
    period_t day = period_day_of(time, member_present(member));
    char *date = request_parameter(request, "date");
    bool ok = !date || period_parse(date, date, time, &day, &request->why);
    free(date);
    if (!ok) {
        request->status = STATUS_BAD_REQUEST;
        return false;
    }
    day = period_day_of(time, day.first); /* a month would have been read too */
    return write_text(request, json_finish(member_day(member, &day)));
}

static char *statement_as_json(const statement_t *statement)
{
    return json_finish(statement_json(statement));
}

static const struct {
    const char *name, *content_type;
    char *(*write)(const statement_t *statement);
} formats[] = {
    {"html", "text/html; charset=utf-8", statement_html},
    {"text", "text/plain; charset=utf-8", statement_text},
    {"csv", "text/csv; charset=utf-8", statement_csv},
    {"json", "application/json", statement_as_json},
};

static bool write_statement(const member_t *member, web_request_t *request)
{
    char *month = request_parameter(request, "month");
    char *name = request_parameter(request, "format");
    size_t format = 0;
    while (name && format < COUNT(formats) && !text_equal(formats[format].name, name))
        format++;
    period_t period;
    bool ok = format < COUNT(formats)
                  ? period_parse_month(month ? month : "", &member->scenario->time, &period,
                                       &request->why)
                  : err_add(&request->why, "the format is html, text, csv or json");
    free(month);
    free(name);
    if (!ok) {
        request->status = STATUS_BAD_REQUEST;
        return false;
    }
    statement_t statement;
    request->content_type = formats[format].content_type;
    ok = statement_read(member->db, member->scenario, member->participant, &period, BASIS_CURRENT,
                        &statement) &&
         write_text(request, formats[format].write(&statement));
    statement_free(&statement);
    return ok;
}

static bool answer_now(void *routes, web_request_t *request)
{
    return answer_member(routes, request, write_now);
}

static bool answer_day(void *routes, web_request_t *request)
{
    return answer_member(routes, request, write_day);
}

static bool answer_months(void *routes, web_request_t *request)
{
    return answer_member(routes, request, write_months);
}

static bool answer_statement(void *routes, web_request_t *request)
{
    return answer_member(routes, request, write_statement);
}

/* It is the same for everyone, and holds no figure. */
static bool answer_page(void *context, web_request_t *request)
{
    member_routes_t *routes = context;
    if (!routes->page)
        routes->page = member_page();
    if (evbuffer_add_reference(request->body, routes->page, strlen(routes->page), nullptr,
                               nullptr) != 0)
        mem_exhausted();
    return true;
}

static const route_t table[] = {
    {"/", "text/html; charset=utf-8", answer_page},
    {"/" MEMBER_PAGE, "text/html; charset=utf-8", answer_page},
    {"/" MEMBER_PAGE "/now", "application/json", answer_now},
    {"/" MEMBER_PAGE "/day", "application/json", answer_day},
    {"/" MEMBER_PAGE "/months", "application/json", answer_months},
    {"/" MEMBER_PAGE "/statement", nullptr, answer_statement},
    {},
};

member_routes_t *member_routes_new(http_t *http, const char *credentials, bool at_root)
{
    member_routes_t *routes = mem_new(member_routes_t, 1);
    routes->links = member_links_in(credentials);
    routes->changes = -1;
    http_add_routes(http, at_root ? table : table + 1, routes);
    return routes;
}

bool member_routes_start(member_routes_t *routes, loop_t *loop, const hub_t *hub, const char *db,
                         err_t *err)
{
    routes->db_path = db;
    routes->channel = hub_channel_new(loop, hub, member_status_copier, err);
    return routes->channel;
}

void member_routes_give_up(member_routes_t *routes)
{
    if (routes)
        hub_channel_give_up(routes->channel);
}

void member_routes_free(member_routes_t *routes)
{
    if (!routes)
        return;
    hub_channel_free(routes->channel);
    if (routes->db.handle)
        db_close(&routes->db, nullptr); /* it has only read */
    member_links_free(&routes->links);
    scenario_free(&routes->scenario);
    vec_free(&routes->each);
    free(routes->page);
    free(routes);
}
