/* Checks a scenario, and plans one of its days. */

#include "common/input/document/node.h"
#include "common/solver/lp.h"
#include "lab/plan/peak_charges.h"
#include "lab/plan/search.h"

static search_fn *const searches[] = {[SEARCH_BEST] = search_best, [SEARCH_TLBO] = search_tlbo};

static place_t place_of(const scenario_t *scenario, const char *section)
{
    const node_t *node = node_find(scenario->document, section);
    return node ? node->place : (place_t){scenario->path, 0};
}

bool plan_check_sizes(const scenario_t *scenario, err_t *err)
{
    uint32_t count = day_participant_count(scenario);
    if (count == 0) /* reading the scenario has said why, or plan_check will */
        return true;
    sizes_t sizes = search_sizes(scenario);
    if (sizes.fewest <= sizes.most)
        return true;
    const char *cure = "lower plan.min_size, or raise plan.max_size";
    if (sizes.min > count)
        cure = "lower plan.min_size";
    else if (sizes.fewest > (uint32_t)scenario->plan.clusters)
        cure = "raise plan.clusters or plan.max_size";
    return err_at(err, place_of(scenario, "plan"),
                  "there is no partition of %u participants into at most %d clusters of at least "
                  "%u and at most %u members%s; %s",
                  count, scenario->plan.clusters, sizes.min, sizes.max,
                  scenario->plan.max_size ? "" : " (by default, 1.5 times the mean size)", cure);
}

bool plan_check(const scenario_t *scenario, err_t *err)
{
    bool ok = plan_check_sizes(scenario, err);
    if (day_participant_count(scenario) == 0)
        ok = err_at(err, place_of(scenario, "participants"), "a plan needs an active participant");
    if (scenario->time.open_ended && scenario->time.slots == LIMIT_SLOTS)
        ok = err_at(err, place_of(scenario, "time"),
                    "a plan needs an end: give time.duration, as in --set time.duration=1d");
    if (scenario->changes.n)
        ok = err_at(err, place_of(scenario, "events"),
                    "a plan cannot follow events that change the scenario; plan each period with "
                    "--set events=[] and its own keys");
    return lp_available(err) && ok;
}

int plan_day_count(const scenario_t *scenario)
{
    int count = 0;
    for (int32_t slot = 0; slot < scenario->time.slots; count++)
        slot = day_span(&scenario->time, slot).end;
    return count;
}

static void number_clusters(uint32_t *labels, uint32_t count)
{
    uint32_t *numbers = mem_new(uint32_t, count); /* from 1 */
    uint32_t used = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (!numbers[labels[i]])
            numbers[labels[i]] = ++used;
        labels[i] = numbers[labels[i]] - 1;
    }
    free(numbers);
}

/* `guide` is nullptr, or a case whose clusters lie within this one's. */
static bool schedule(solver_t *solver, day_outcome_t *outcome, const day_outcome_t *guide,
                     err_t *err)
{
    solver->guide = guide ? guide->steps : nullptr;
    number_clusters(outcome->labels, solver->day->count);
    bool ok = solver_schedule(solver, outcome->labels, &outcome->cost, outcome->steps, err);
    outcome->gap = solver->gap;
    return ok;
}

static bool solve_cases(const day_t *day, plan_run_t run, day_outcome_t *outcomes, err_t *err)
{
    const scenario_t *scenario = day->scenario;
    solver_t solver = {day, run.threads};
    for (uint32_t i = 0; i < day->count; i++)
        outcomes[CASE_ALONE].labels[i] = i;
    bool ok = schedule(&solver, &outcomes[CASE_ALONE], nullptr, err) &&
              schedule(&solver, &outcomes[CASE_POOL], &outcomes[CASE_ALONE], err);
    search_t search = {
        .day = day,
        .solver = &solver,
        .sizes = search_sizes(scenario),
        /* By the date, so that a day's plan is the same in any run that has all of that day. */
        .random = {hash_pair((uint64_t)scenario->seed, hash_text(day->span.date))},
        .pool = &outcomes[CASE_POOL],
        .pool_saving = outcomes[CASE_ALONE].cost - outcomes[CASE_POOL].cost,
        .run = run,
    };
    ok = ok && searches[scenario->plan.search](&search, outcomes[CASE_CLUSTERS].labels, err) &&
         schedule(&solver, &outcomes[CASE_CLUSTERS], &outcomes[CASE_ALONE], err);
    if (ok && outcomes[CASE_POOL].gap > 0 &&
        outcomes[CASE_CLUSTERS].cost < outcomes[CASE_POOL].cost)
        ok = schedule(&solver, &outcomes[CASE_POOL], &outcomes[CASE_CLUSTERS], err);
    search_progress(&search, 1);
    solver_free(&solver);
    return ok;
}

json_t *plan_day(const scenario_t *scenario, int number, plan_run_t run, err_t *err)
{
    span_t span = day_span(&scenario->time, 0);
    for (int i = 0; i < number; i++)
        span = day_span(&scenario->time, span.end);
    ASSERT(span.first < scenario->time.slots && run.threads >= 1);
    day_t day;
    day_init(&day, scenario, span);
    day_outcome_t outcomes[CASE_COUNT];
    for (int i = 0; i < CASE_COUNT; i++)
        outcomes[i] = (day_outcome_t){arena_new(&day.arena, uint32_t, day.count),
                                      arena_new(&day.arena, step_t, day.count * day.slots)};
    json_t *value = solve_cases(&day, run, outcomes, err)
                        ? outcome_json(&day, outcomes, run.schedules)
                        : nullptr;
    if (value)
        peak_charges_note(value, &day, outcomes);
    day_free(&day);
    return value;
}
