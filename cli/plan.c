/* lem plan: the day-ahead plan, with daily virtual clusters. */

#include "lab/plan/plan.h"

#include <pthread.h>
#include <stdatomic.h>

#include "cli/commands.h"
#include "common/base/json.h"
#include "common/base/log.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/jobs/parallel.h"
#include "lab/replay/simulation.h"

enum { MOST_THREADS = 1024 };

typedef struct {
    const scenario_t *scenario;
    plan_run_t run;
    json_t **days;
    err_t *errs; /* one for each day */
    atomic_bool failed;
    pthread_mutex_t bar;
    int64_t steps, all_steps;
} work_t;

static void show_progress(void *context, int steps)
{
    work_t *work = context;
    pthread_mutex_lock(&work->bar);
    work->steps += steps;
    log_progress("planning", work->steps, work->all_steps);
    pthread_mutex_unlock(&work->bar);
}

static void plan_one(void *context, size_t day)
{
    work_t *work = context;
    if (work->failed)
        return;
    work->days[day] = plan_day(work->scenario, (int)day, work->run, &work->errs[day]);
    if (!work->days[day])
        work->failed = true;
}

/* Days share the threads, and each day gets those that are left over. NULL on failure. */
static json_t *plan_days(const scenario_t *scenario, int threads, bool schedules, err_t *err)
{
    int count = plan_day_count(scenario);
    work_t work = {
        .scenario = scenario,
        .run = {(threads + count - 1) / count, schedules, show_progress, &work},
        .days = mem_new(json_t *, (size_t)count),
        .errs = mem_new(err_t, (size_t)count),
        .bar = PTHREAD_MUTEX_INITIALIZER,
        .all_steps = (int64_t)count * PLAN_DAY_STEPS,
    };
    json_t *days = mem_check(json_array());
    show_progress(&work, 0);
    parallel_for(threads, (size_t)count, plan_one, &work);
    for (int i = 0; i < count; i++) {
        if (work.days[i])
            json_push(days, work.days[i]);
        vec_each (line, &work.errs[i].lines)
            err_add(err, "%s", *line);
        err_clear(&work.errs[i]);
    }
    free(work.days);
    free(work.errs);
    if (!work.failed)
        return days;
    json_decref(days);
    return NULL;
}

typedef struct {
    const scenario_t *scenario;
    plan_run_t run;
    json_t *days;
} handout_t;

static json_t *plan_handed_out(void *context, uint32_t day, err_t *err)
{
    const handout_t *handout = context;
    return plan_day(handout->scenario, (int)day, handout->run, err);
}

static bool take_day(void *context, uint32_t day, json_t *result, err_t *err)
{
    if (json_array_set_new(((handout_t *)context)->days, day, result) != 0)
        mem_exhausted();
    const char *error = json_string_value(json_object_get(result, "error"));
    return !error || err_add(err, "%s", error);
}

/* The same by a crew, each member of which plans one day at a time. */
static json_t *hand_out_days(const scenario_t *scenario, const crew_t *crew, plan_run_t run,
                             err_t *err)
{
    handout_t handout = {scenario, run, mem_check(json_array())};
    jobs_t jobs = {
        .work = plan_handed_out, .take = take_day, .context = &handout, .label = "planning"};
    for (int day = 0; day < plan_day_count(scenario); day++) {
        vec_push(&jobs.todo, (uint32_t)day);
        json_push(handout.days, json_null());
    }
    bool ok = crew->run(&jobs, err);
    vec_free(&jobs.todo);
    if (ok)
        return handout.days;
    json_decref(handout.days);
    return NULL;
}

static bool plan(call_t *call, const scenario_t *scenario, int threads, const crew_t *crew)
{
    err_t *err = &call->err;
    const char *folder = call_value(call, "output", NULL);
    bool leads = !crew || crew->leads;
    if (!plan_check(scenario, err) ||
        (folder && leads && !plan_may_write(scenario, folder, call_flag(call, "force"), err)))
        return false;
    json_t *days =
        crew ? hand_out_days(scenario, crew,
                             (plan_run_t){.threads = threads, .schedules = folder != NULL}, err)
             : plan_days(scenario, threads, folder != NULL, err);
    if (!days || !leads) {
        bool planned = days != NULL;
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
    return plan_command(call, NULL);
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
            {0},
        },
    .run = run,
};
