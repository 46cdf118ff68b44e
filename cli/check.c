/* lem check: validates a scenario and all that it refers to. */

#include "cli/commands.h"
#include "common/base/json.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/plan/plan.h"
#include "lab/replay/simulation.h"

static void print_json(const scenario_t *scenario, bool ok, const err_t *err)
{
    json_t *result = mem_check(json_object());
    json_t *problems = mem_check(json_array());
    vec_each (line, &err->lines)
        json_push(problems, json_text(*line));
    json_put(result, "ok", json_boolean(ok));
    json_put(result, "problems", problems);
    if (ok)
        json_put(result, "participant_count", json_integer((json_int_t)scenario->participants.n));
    if (ok && !scenario->time.open_ended)
        json_put(result, "slot_count", json_integer(scenario->time.slots));
    json_print(result);
}

static void print_text(const scenario_t *scenario)
{
    const timing_t *time = &scenario->time;
    areas_t areas;
    areas_init(&areas, scenario);
    printf("%s is sound: %zu participants in %zu areas, from %s", scenario->name,
           scenario->participants.n, areas.n, calendar_format(&time->zone, time->start).text);
    if (time->slots < LIMIT_SLOTS)
        printf(" to %s (%d slots)",
               calendar_format(&time->zone, timing_slot_start(time, time->slots)).text,
               time->slots);
    puts(time->endless ? ". A daemon runs it until 'lem ctl end'." : ".");
    areas_free(&areas);
}

static bool run(call_t *call)
{
    scenario_t scenario;
    bool ok = simulation_load(&scenario, call->arguments.at[0], &call->sets, &call->err);
    ok &= plan_check_sizes(&scenario, &call->err);
    if (call->json)
        print_json(&scenario, ok, &call->err);
    else if (ok)
        print_text(&scenario);
    scenario_free(&scenario);
    return ok;
}

const program_t check_program = {
    .name = "check",
    .arguments = "SCENARIO",
    .summary = "Validates a scenario and its files, and reports all problems at once.",
    .example = "lem check town/scenario.yaml",
    .min_arguments = 1,
    .max_arguments = 1,
    .run = run,
};
