/* The costs of partitions. A partition gives each member a label below the number of members, and
 * those with one label are a cluster.
 *
 * No cluster is solved twice, so a changed partition costs only its changed clusters. The new ones
 * of a call are solved side by side, each from where its members' last solves ended before that
 * call: so not even the last digit depends on the number of threads. */
#pragma once

#include "lab/plan/program.h"

/* Zeroed but for `day` and `threads`, it is ready. */
typedef struct {
    const day_t *day;
    int threads;
    const step_t *guide; /* a schedule that no result costs more than, or nullptr */
    size_t solved;       /* clusters, so far */
    double gap;          /* the sum of those of the last call's clusters */
    start_t *starts;
    map_t known; /* from a cluster's members, as text, to its place in `costs` */
    VEC(double) costs;
    arena_t keys;
} solver_t;

/* `labels` holds `count` partitions, one after the other. Costs are in cents. */
bool solver_costs(solver_t *solver, const uint32_t *labels, size_t count, double *costs,
                  err_t *err);

/* Solves one partition in full. `steps` gets each member's slots in turn. */
bool solver_schedule(solver_t *solver, const uint32_t *labels, double *cost, step_t *steps,
                     err_t *err);

void solver_free(solver_t *solver);
