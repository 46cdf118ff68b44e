/* lem replay: runs a scenario in one process, or a recorded run again. */

#include "cli/commands.h"
#include "cli/print/summary.h"
#include "common/base/files.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/replay/rerun.h"
#include "lab/replay/simulation.h"
#include "server/store/recorded.h"

/* `recorded` is NULL for a scenario. */
static bool replay(call_t *call, const scenario_t *scenario, db_t *recorded, const char *output)
{
    store_t *store = output ? store_create(output, STORE_WHOLE, scenario, &call->err) : NULL;
    if (output && !store)
        return false;
    indicators_t indicators;
    indicators_init(&indicators, scenario);
    bool ok =
        recorded
            ? rerun_journal(recorded, scenario,
                            (rerun_options_t){&indicators, store, call->sets.n > 0}, &call->err)
            : simulation_run(scenario,
                             (simulation_options_t){
                                 .indicators = &indicators, .store = store, .show_progress = true},
                             &call->err);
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
    db_t db;
    scenario_t scenario = {0};
    bool ok = db_open_run(&db, path) && rerun_load(&db, &call->sets, &scenario, &call->err) &&
              replay(call, &scenario, &db, output);
    scenario_free(&scenario);
    return db_close(&db, &call->err) && ok;
}

static bool run(call_t *call)
{
    const char *output = call_value(call, "output", NULL);
    if (output && !files_may_write(output, call_flag(call, "force"), &call->err))
        return false;
    if (recorded_is_run(call->arguments.at[0]))
        return replay_run(call, call->arguments.at[0], output);
    scenario_t scenario;
    bool ok = simulation_load(&scenario, call->arguments.at[0], &call->sets, &call->err) &&
              replay(call, &scenario, NULL, output);
    scenario_free(&scenario);
    return ok;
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
            OPTION_FORCE,
            {0},
        },
    .run = run,
};
