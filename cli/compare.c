/* lem compare: variants of a scenario side by side. */

#include "cli/commands.h"
#include "cli/print/comparison.h"
#include "common/base/files.h"
#include "common/base/json.h"
#include "lab/study/results.h"
#include "lab/study/trials.h"
#include "server/report/page.h"
#include "server/store/recorded.h"

static bool read_options(call_t *call, study_t *study, trials_options_t *options)
{
    int seeds = 0;
    if (!call_flag(call, "vary"))
        return call_wrong(call, "--vary KEY=A,B,... is needed");
    if (call->json && call_flag(call, "csv"))
        return call_wrong(call, "give either --json or --csv");
    if (!call_integer(call, "seeds", 1, LIMIT_STUDY_RUNS, &seeds) ||
        !call_integer(call, "jobs", 1, 4096, &options->processes))
        return false;
    study->name = study->scenario = call->arguments.at[0];
    study->kind = call_flag(call, "plan") ? STUDY_PLAN : STUDY_REPLAY;
    study->optimum = call_flag(call, "optimum");
    if (study->optimum && study->kind == STUDY_PLAN)
        return call_wrong(call, "give either --plan or --optimum");
    study_count_seeds(study, seeds);
    vec_each (set, &call->sets)
        vec_push(&study->sets, *set);
    vec_each (metric, call_values(call, "metric"))
        vec_push(&study->metrics, *metric);
    vec_each (assignment, call_values(call, "vary"))
        call->wrong |= !study_vary(study, *assignment, &call->err);
    return !call->wrong;
}

static bool present(call_t *call, json_t *table, const char *page)
{
    if (call->json)
        json_print(json_incref(table));
    else if (call_flag(call, "csv"))
        results_write_csv(stdout, table);
    else
        comparison_print(table);
    bool written = !page || page_write_comparison(page, table, &call->err);
    return results_complete(table, &call->err) && written;
}

static bool run(call_t *call)
{
    study_t study = {};
    trials_options_t options = {.crew = &jobs_local_crew};
    const char *page = call_value(call, "html", nullptr);
    if (page && recorded_is_run(page))
        return call_wrong(call, "%s is a database, which a page must not replace", page);
    bool ok = read_options(call, &study, &options) &&
              (!page || files_may_write(page, call_flag(call, "force"), &call->err));
    json_t *runs = ok ? trials_run(&study, options, &call->err) : nullptr;
    json_t *table = runs ? results_table(&study, runs) : nullptr;
    ok = table && present(call, table, page);
    json_decref(table);
    json_decref(runs);
    study_free(&study);
    return ok;
}

const program_t compare_program = {
    .name = "compare",
    .arguments = "SCENARIO --vary KEY=A,B,...",
    .summary = "Replays variants of a scenario, and sets them side by side.",
    .example = "lem compare town/scenario.yaml --vary levels.community.mechanism=none,clustering",
    .min_arguments = 1,
    .max_arguments = 1,
    .options =
        (const option_t[]){
            {"vary", "KEY=A,B,...", "a key and its values; several give every combination", 0},
            {"seeds", "N", "run each with seeds 1 to N, for means and 95% intervals", 0},
            {"metric", "NAME", "show this number, not the usual ones (repeatable)", 0},
            {"optimum", nullptr, "also show optimal_cost and efficiency", 0},
            {"plan", nullptr, "compare day-ahead plans, not replays", 0},
            {"csv", nullptr, "print every number, as CSV", 0},
            {"html", "FILE", "also write a page with charts", 0},
            {"jobs", "N", "runs at once (default: one on each core)", 'j'},
            OPTION_FORCE,
            {},
        },
    .run = run,
};
