/* The least grid cost of one cluster for one day: the paper's equations 1-10 and 13-18. */
#pragma once

#include "lab/plan/day.h"

/* Where a member's last solve ended, for the next to start from. A zeroed one is a cold start. */
typedef struct {
    bytes_t own;    /* the states of its columns, then of its rows */
    bytes_t shared; /* and of those of its tariff in the cluster that it was in */
    bytes_t peers;  /* and of the rows between that cluster's tariffs */
} start_t;

void start_free(start_t *start);

typedef struct {
    indices_t members;
    double cost;   /* in cents */
    double gap;    /* by which the optimum may be lower */
    start_t *ends; /* one for each of `members`, which the caller frees; nullptr if none stores */
    err_t err;     /* empty unless it failed */
} cluster_t;

/* Fills in the rest of `cluster` from its members. `starts` has one item for each of the day's
 * members. So have `guide` and `steps`, for each slot in turn, unless they are nullptr. The result
 * costs no more than its members' schedules in `guide`. Only the cluster's `steps` are written. */
void program_solve(const day_t *day, cluster_t *cluster, const start_t *starts, const step_t *guide,
                   step_t *steps);
