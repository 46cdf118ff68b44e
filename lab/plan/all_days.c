#include "lab/plan/all_days.h"

#include <pthread.h>
#include <stdatomic.h>

#include "common/base/json.h"
#include "common/base/log.h"
#include "lab/jobs/parallel.h"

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

json_t *plan_days(const scenario_t *scenario, int threads, bool schedules, err_t *err)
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
    return nullptr;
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

json_t *plan_days_by_crew(const scenario_t *scenario, const crew_t *crew, plan_run_t run,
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
    return nullptr;
}
