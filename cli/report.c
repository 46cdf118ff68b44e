/* lem report: a stored run's indicators and bills, as text, JSON or a page with charts. */

#include "server/report/report.h"
#include "cli/commands.h"
#include "cli/print/summary.h"
#include "cli/selection.h"
#include "common/base/files.h"
#include "common/base/json.h"
#include "common/input/scenario/scenario_read.h"
#include "common/input/time/when.h"
#include "server/report/page.h"
#include "server/store/recorded.h"

/* The slot that --slot names, by its number or by a time within it. */
static bool choose_slot(call_t *call, const figures_t *figures, int32_t *slot)
{
    const indicators_t *indicators = &figures->indicators;
    const char *text = call_value(call, "slot", nullptr);
    const timing_t *time = &indicators->scenario->time;
    int64_t number = 0;
    int64_t instant = 0;
    if (!text)
        return true;
    if (*text && text[strspn(text, "0123456789")] == '\0') {
        number = strtoll(text, nullptr, 10);
    } else if (when_parse_instant(text, &time->zone, (place_t){"--slot", 0}, &instant,
                                  &call->err)) {
        number = divide_down(instant - time->start, time->slot_ms / 1000);
    } else {
        call->wrong = true;
        return false;
    }
    if (figures->selection.has_period && !period_has(&figures->selection.period, number))
        return call_wrong(call, "--slot %s is not in the period %s", text,
                          period_name(time, &figures->selection.period).text);
    if (number < 0 || number >= indicators->slots_closed)
        return call_wrong(call, "--slot %s is not among the run's %d closed slots, from 0 at %s",
                          text, indicators->slots_closed,
                          calendar_format(&time->zone, time->start).text);
    *slot = (int32_t)number;
    return true;
}

static bool write_page(call_t *call, db_t *db, const figures_t *figures, const char *path)
{
    int32_t slot = REPORT_BUSIEST_SLOT;
    if (!choose_slot(call, figures, &slot))
        return false;
    json_t *data = report_read(db, figures, slot);
    json_put(data, "summary", summary_outline(json_object_get(data, "indicators")));
    bool ok = db_ok(db, nullptr) && page_write(path, "report", data, &call->err);
    json_decref(data);
    return ok;
}

static bool read_figures(call_t *call, db_t *db, const scenario_t *scenario, figures_t *figures)
{
    selection_t selection;
    if (!selection_from_options(call, scenario, &selection) ||
        !figures_read(db, scenario, &selection, figures))
        return false;
    if (selection.has_period && figures->indicators.slots_closed == selection.period.first)
        return err_add(&call->err, "no slot of %s has closed yet",
                       period_name(&scenario->time, &selection.period).text);
    summary_warn_of_estimates(figures->estimated_slots);
    return true;
}

static bool check_options(call_t *call, const char *page)
{
    if (!page)
        return !call_flag(call, "slot") || call_wrong(call, "--slot needs --html");
    if (call_flag(call, "slot") && call_flag(call, "participant"))
        return call_wrong(call,
                          "--slot shows everyone's orders, so it does not go with --participant");
    if (recorded_is_run(page))
        return call_wrong(call, "%s is a database, which a page must not replace", page);
    return files_may_write(page, call_flag(call, "force"), &call->err);
}

static bool run(call_t *call)
{
    const char *page = call_value(call, "html", nullptr);
    if (!check_options(call, page))
        return false;
    db_t db;
    scenario_t scenario = {};
    figures_t figures = {};
    bool ok = db_open_run(&db, call->arguments.at[0]) &&
              recorded_scenario(&db, nullptr, &scenario, &call->err) &&
              read_figures(call, &db, &scenario, &figures) &&
              (!page || write_page(call, &db, &figures, page));
    ok &= db_close(&db, &call->err);
    if (ok && page && !call->json)
        printf("The report is in %s. Open it in a browser.\n", page);
    else if (ok)
        summary_print_figures(&figures, call->json, true);
    figures_free(&figures);
    scenario_free(&scenario);
    return ok;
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
            OPTIONS_OF_PERIOD,
            OPTION_PARTICIPANT("only this one's figures, and nothing of the others"),
            OPTION_FORCE,
            {},
        },
    .run = run,
    .without_set = WITHOUT_SET_FOR_A_RUN,
};
