/* The day-ahead plan and its virtual clusters (Hashemipour, Crespo del Granado and Aghaei 2021,
 * doi:10.1016/j.energy.2021.121428). Days are independent, so they can be planned anywhere, in any
 * order, and gathered afterwards. docs/plan.md describes the JSON. */
#pragma once

#include <jansson.h>

#include "common/model/scenario.h"

/* For a scenario from simulation_load: reports what would stop a plan, before any solving.
 * Everything below needs a scenario that has passed. */
bool plan_check(const scenario_t *scenario, err_t *err);

/* The part of that which needs no series, for a scenario that may have other problems too. */
bool plan_check_sizes(const scenario_t *scenario, err_t *err);

/* Calendar days in the scenario's zone. The first and the last may be partial. */
int plan_day_count(const scenario_t *scenario);

enum { PLAN_DAY_STEPS = 100 };

/* Told, on the thread that called plan_day, that `steps` more of a day's PLAN_DAY_STEPS
 * are done. */
typedef void plan_progress_fn(void *context, int steps);

typedef struct {
    int threads;                /* at least 1 */
    bool schedules;             /* include them, which plan_write needs; they are large */
    plan_progress_fn *progress; /* or nullptr */
    void *context;
} plan_run_t;

/* Plans a day, counted from 0; nullptr on failure. The value is self-contained, and depends only on
 * the scenario (with its seed) and the day. Several days may be planned at once on separate
 * threads. */
json_t *plan_day(const scenario_t *scenario, int day, plan_run_t run, err_t *err);

/* From an array of such values, in order: what `lem plan --json` prints. Its `total` has `alone`,
 * `pool`, `clusters` and `kept_share`, as each of its `days` has. Only here do their costs include
 * the charges for each month's peak. */
json_t *plan_result(const scenario_t *scenario, const json_t *planned);

/* The figures of each case in that result: the paper's Tables 2 and 3. Shares are worked out anew
 * for a total, and the rest adds up. */
typedef enum { FIGURE_SUM, FIGURE_PEAK, FIGURE_MEAN_PEAK, FIGURE_SHARE } figure_kind_t;

typedef struct {
    const char *key, *label;
    figure_kind_t kind;
    bool compared;    /* people are shown its change against `alone` */
    bool only_if_any; /* they are not shown it if it is zero in every case */
} plan_figure_t;

/* Ends with a zeroed one. */
extern const plan_figure_t plan_figures[];

/* Whether plan_write would replace nothing, or may. Ask before the work begins. */
bool plan_may_write(const scenario_t *scenario, const char *folder, bool force, err_t *err);

/* Writes the result, and each day's schedules and scenario. */
bool plan_write(const scenario_t *scenario, const json_t *days, const char *folder, err_t *err);
