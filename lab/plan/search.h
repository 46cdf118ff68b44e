/* The search for the partition that costs least. */
#pragma once

#include "common/base/random.h"
#include "lab/plan/outcome.h"
#include "lab/plan/plan.h"
#include "lab/plan/solver.h"

/* What the scenario allows. */
typedef struct {
    uint32_t min, max;     /* members in a cluster */
    uint32_t fewest, most; /* clusters; there is a partition for each number between, if any is */
} sizes_t;

sizes_t search_sizes(const scenario_t *scenario);

typedef struct {
    const day_t *day;
    solver_t *solver;
    sizes_t sizes;
    random_t random;
    const day_outcome_t *pool;
    double pool_saving; /* against `alone`, in cents */
    plan_run_t run;
    int steps_told;
} search_t;

/* Each writes a partition within the sizes to `labels`. */
typedef bool search_fn(search_t *search, uint32_t *labels, err_t *err);
search_fn search_best;
search_fn search_tlbo;

/* Tells the caller of plan_day that this share of the day is done. */
void search_progress(search_t *search, double share);

/* 0 to count - 1 in random order. The caller frees it. */
uint32_t *search_shuffled(random_t *random, uint32_t count);
