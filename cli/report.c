/* lem report: a stored run's indicators and bills, as text, JSON or a page with charts. */

#include "server/report/report.h"
#include "cli/commands.h"
#include "cli/print/summary.h"
#include "common/base/files.h"
#include "common/base/json.h"
#include "common/input/scenario/scenario_read.h"
#include "common/input/time/when.h"
#include "server/report/page.h"
#include "server/store/recorded.h"

/* The slot that --slot names, by its number or by a time within it. */
static bool choose_slot(call_t *call, const indicators_t *indicators, int32_t *slot)
{
    const char *text = call_value(call, "slot", NULL);
    const timing_t *time = &indicators->scenario->time;
    int64_t number = 0;
    int64_t instant = 0;
    if (!text)
        return true;
    if (*text && text[strspn(text, "0123456789")] == '\0') {
        number = strtoll(text, NULL, 10);
    } else if (when_parse_instant(text, &time->zone, (place_t){"--slot", 0}, &instant,
                                  &call->err)) {
        number = divide_down(instant - time->start, time->slot_ms / 1000);
    } else {
        call->wrong = true;
        return false;
    }
    if (number < 0 || number >= indicators->slots_closed)
        return call_wrong(call, "--slot %s is not among the run's %d closed slots, from 0 at %s",
                          text, indicators->slots_closed,
                          calendar_format(&time->zone, time->start).text);
    *slot = (int32_t)number;
    return true;
}

static bool write_page(call_t *call, db_t *db, const indicators_t *indicators, const char *path)
{
    int32_t slot = REPORT_BUSIEST_SLOT;
    if (!choose_slot(call, indicators, &slot))
        return false;
    json_t *data = report_read(db, indicators, slot);
    json_put(data, "summary", summary_outline(json_object_get(data, "indicators")));
    bool ok = db_ok(db, NULL) && page_write(path, "report", data, &call->err);
    json_decref(data);
    return ok;
}

static bool report_as_page(call_t *call, const char *path)
{
    if (recorded_is_run(path))
        return call_wrong(call, "%s is a database, which a page must not replace", path);
    if (!files_may_write(path, call_flag(call, "force"), &call->err))
        return false;
    db_t db;
    scenario_t scenario = {0};
    indicators_t indicators;
    indicators_init(&indicators, &scenario);
    bool ok = summary_read_run(&db, call->arguments.at[0], &scenario, &indicators, &call->err) &&
              write_page(call, &db, &indicators, path);
    ok &= db_close(&db, &call->err);
    if (ok && call->json)
        summary_print(&indicators, true, true);
    else if (ok)
        printf("The report is in %s. Open it in a browser.\n", path);
    indicators_free(&indicators);
    scenario_free(&scenario);
    return ok;
}

static bool run(call_t *call)
{
    const char *page = call_value(call, "html", NULL);
    if (!page && call_flag(call, "slot"))
        return call_wrong(call, "--slot needs --html");
    return page ? report_as_page(call, page)
                : summary_print_run(call->arguments.at[0], call->json, true, &call->err);
}

const program_t report_program = {
    .name = "report",
    .arguments = "RUN.db",
    .summary = "Shows a run's indicators and bills, or writes a page with charts.",
    .example = "lem report run.db --html report.html",
    .min_arguments = 1,
    .max_arguments = 1,
    .options =
        (const option_t[]){
            {"html", "FILE", "write a page with charts, which works offline", 0},
            {"slot", "SLOT", "the number or time of the slot to show in detail (the busiest)", 0},
            OPTION_FORCE,
            {0},
        },
    .run = run,
    .without_set = WITHOUT_SET_FOR_A_RUN,
};
