/* Planning every day of a scenario. Both give an array of the values of plan_day, in order, or
 * nullptr on failure. They show a progress bar. */
#pragma once

#include "lab/jobs/jobs.h"
#include "lab/plan/plan.h"

/* Days share the threads, and each day gets those that are left over. */
json_t *plan_days(const scenario_t *scenario, int threads, bool schedules, err_t *err);

/* By a crew, whose processes each plan one day at a time. */
json_t *plan_days_by_crew(const scenario_t *scenario, const crew_t *crew, plan_run_t run,
                          err_t *err);
