/* lem replay: runs a scenario in one process, or a recorded run again. */

#include "cli/commands.h"
#include "cli/print/summary.h"
#include "common/base/files.h"
#include "common/base/log.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/library/lem.h"
#include "lab/optimum/optimum.h"
#include "lab/replay/rerun.h"
#include "lab/replay/simulation.h"
#include "server/store/recorded.h"

static void log_warnings(lem_t *lem)
{
    for (const lem_event_t *event; (event = lem_next_event(lem));)
        log_warning("%s", event->warning);
}

static void log_failure(const lem_t *lem)
{
    for (const char *line = lem_error(lem); *line;) {
        size_t length = strcspn(line, "\n");
        log_error("%.*s", (int)length, line);
        line += length + (line[length] != '\0');
    }
}

static int run_to_end(lem_t *lem)
{
    int status = LEM_OK;
    for (int32_t shown = -1; status == LEM_OK; log_warnings(lem)) {
        if (lem_slot(lem) > shown)
            log_progress("replaying", shown = lem_slot(lem), lem_slot_count(lem));
        status = lem_step(lem);
    }
    return status;
}

/* The run has loaded the scenario already, and told of all that is odd in it. */
static bool find_optimum(call_t *call, const char *path, optimum_t *optimum)
{
    scenario_t scenario;
    bool ok = simulation_load_quietly(&scenario, path, &call->sets, &call->err) &&
              optimum_find(&scenario, optimum, &call->err);
    scenario_free(&scenario);
    return ok;
}

static bool print_results(call_t *call, const char *path, const char *indicators)
{
    json_t *all = mem_check(json_loads(indicators, 0, nullptr));
    optimum_t optimum;
    bool has_optimum = call_flag(call, "optimum") && find_optimum(call, path, &optimum);
    if (has_optimum)
        optimum_put(all, &optimum);
    summary_print_json(all, call->json);
    return has_optimum == call_flag(call, "optimum");
}

static bool replay_scenario(call_t *call, const char *path, const char *output)
{
    const char **sets = mem_new(const char *, call->sets.n + 1);
    for (size_t i = 0; i < call->sets.n; i++)
        sets[i] = call->sets.at[i];
    lem_t *lem = lem_new();
    int status = lem_load(lem, path, sets);
    free(sets);
    log_warnings(lem);
    if (status == LEM_OK && output)
        status = lem_record(lem, output, LEM_REPLACE);
    if (status == LEM_OK)
        status = run_to_end(lem);

    const char *indicators = status == LEM_OVER ? lem_indicators(lem) : nullptr;
    bool ok = indicators && print_results(call, path, indicators);
    if (!indicators)
        log_failure(lem);
    lem_free(lem);
    return ok;
}

static bool rerun(call_t *call, db_t *recorded, const scenario_t *scenario, const char *output)
{
    store_t *store = output ? store_create(output, STORE_WHOLE, scenario, &call->err) : nullptr;
    if (output && !store)
        return false;
    indicators_t indicators;
    indicators_init(&indicators, scenario);
    bool ok = rerun_journal(recorded, scenario,
                            (rerun_options_t){&indicators, store, call->sets.n > 0}, &call->err);
    if (ok && store)
        store_keep(store);
    ok &= store_close(store, &call->err);
    if (ok)
        summary_print(&indicators, call->json, false);
    indicators_free(&indicators);
    return ok;
}

static bool replay_run(call_t *call, const char *path, const char *output)
{
    if (output && files_are_same(path, output))
        return call_wrong(call, "%s cannot be replaced by its own replay", path);
    if (call_flag(call, "optimum"))
        return call_wrong(call, "--optimum needs a scenario, since a run does not keep its series");
    db_t db;
    scenario_t scenario = {};
    bool ok = db_open_run(&db, path) && rerun_load(&db, &call->sets, &scenario, &call->err) &&
              rerun(call, &db, &scenario, output);
    scenario_free(&scenario);
    return db_close(&db, &call->err) && ok;
}

static bool run(call_t *call)
{
    const char *output = call_value(call, "output", nullptr);
    if (output && !files_may_write(output, call_flag(call, "force"), &call->err))
        return false;
    const char *path = call->arguments.at[0];
    return (recorded_is_run(path) ? replay_run : replay_scenario)(call, path, output);
}

const program_t replay_program = {
    .name = "replay",
    .arguments = "SCENARIO|RUN.db",
    .summary =
        "Runs a scenario in one process, as fast as it can.\n"
        "Given a recorded run, it runs the same orders again; with --set, under other rules.",
    .example = "lem replay town/scenario.yaml --set time.duration=1d -o run.db",
    .min_arguments = 1,
    .max_arguments = 1,
    .options =
        (const option_t[]){
            OPTION_OUTPUT("RUN.db", "keep the run there"),
            {"optimum", nullptr,
             "also find the least possible cost, and how much of it is attained", 0},
            OPTION_FORCE,
            {},
        },
    .run = run,
};
