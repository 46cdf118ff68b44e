/* lem plan: the day-ahead plan, with daily virtual clusters. */

#include "lab/plan/all_days.h"

#include "cli/commands.h"
#include "cli/print/plan_tables.h"
#include "common/base/json.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/jobs/parallel.h"
#include "lab/replay/simulation.h"

enum { MOST_THREADS = 1024 };

static bool plan(call_t *call, const scenario_t *scenario, int threads, const crew_t *crew)
{
    err_t *err = &call->err;
    const char *folder = call_value(call, "output", nullptr);
    bool leads = !crew || crew->leads;
    if (!plan_check(scenario, err) ||
        (folder && leads && !plan_may_write(scenario, folder, call_flag(call, "force"), err)))
        return false;
    json_t *days = crew ? plan_days_by_crew(
                              scenario, crew,
                              (plan_run_t){.threads = threads, .schedules = folder != nullptr}, err)
                        : plan_days(scenario, threads, folder != nullptr, err);
    if (!days || !leads) {
        bool planned = days != nullptr;
        json_decref(days);
        return planned;
    }
    bool ok = !folder || plan_write(scenario, days, folder, err);
    json_t *result = plan_result(scenario, days);
    if (ok && call->json)
        json_print(json_incref(result));
    else if (ok)
        plan_print(result);
    json_decref(result);
    json_decref(days);
    return ok;
}

bool plan_command(call_t *call, const crew_t *crew)
{
    int threads = crew ? 1 : parallel_cores();
    if (!call_integer(call, "threads", 1, MOST_THREADS, &threads))
        return false;
    scenario_t scenario;
    bool ok = simulation_load(&scenario, call->arguments.at[0], &call->sets, &call->err);
    ok = plan_check_sizes(&scenario, &call->err) && ok && plan(call, &scenario, threads, crew);
    scenario_free(&scenario);
    return ok;
}

static bool run(call_t *call)
{
    return plan_command(call, nullptr);
}

const program_t plan_program = {
    .name = "plan",
    .arguments = "SCENARIO",
    .summary = "Plans each day ahead, and finds the clusters of peers that cost least.",
    .example =
        "lem plan town/scenario.yaml --set plan.clusters=4 --set plan.peer_price=20 -o plans",
    .min_arguments = 1,
    .max_arguments = 1,
    .options =
        (const option_t[]){
            OPTION_OUTPUT("DIR", "write the schedules there, and a scenario for each day"),
            {"threads", "N", "how many (one for each core); the result is the same", 0},
            OPTION_FORCE,
            {},
        },
    .run = run,
};
