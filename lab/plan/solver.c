#include "lab/plan/solver.h"

#include <stdio.h>

#include "lab/jobs/parallel.h"

typedef struct {
    solver_t *solver;
    VEC(cluster_t) clusters; /* to be solved; their costs will follow the solver's last */
    step_t *steps;
} batch_t;

/* The place that the cluster's cost has, or will have. Takes over `members`. */
static uint32_t request(batch_t *batch, indices_t *members)
{
    enum { DIGITS = 7 };
    static_assert(LIMIT_PARTICIPANTS <= 1000000, "a member and its comma fit");
    solver_t *solver = batch->solver;
    char *key = mem_new(char, members->n *DIGITS + 1);
    char *next = key;
    vec_each (member, members)
        next += snprintf(next, DIGITS + 1, "%u,", *member);
    uint32_t place = batch->steps ? NONE : map_get(&solver->known, key);
    if (place == NONE) {
        place = (uint32_t)(solver->costs.n + batch->clusters.n);
        map_put(&solver->known, arena_text(&solver->keys, key), place);
        vec_push(&batch->clusters, (cluster_t){.members = *members});
    } else {
        vec_free(members);
    }
    free(key);
    return place;
}

/* Adds the places of a partition's clusters to `places`, and NONE after them. */
static void request_partition(batch_t *batch, const uint32_t *labels, indices_t *places)
{
    uint32_t count = batch->solver->day->count;
    indices_t *clusters = mem_new(indices_t, count);
    for (uint32_t i = 0; i < count; i++)
        vec_push(&clusters[labels[i]], i);
    /* By first member, so that the sum does not depend on how the clusters are numbered. */
    for (uint32_t i = 0; i < count; i++) {
        if (clusters[labels[i]].n)
            vec_push(places, request(batch, &clusters[labels[i]]));
        clusters[labels[i]] = (indices_t){};
    }
    vec_push(places, NONE);
    free(clusters);
}

static void solve_one(void *context, size_t index)
{
    batch_t *batch = context;
    program_solve(batch->solver->day, &batch->clusters.at[index], batch->solver->starts,
                  batch->solver->guide, batch->steps);
}

static bool take_result(solver_t *solver, cluster_t *cluster, err_t *err)
{
    const day_t *day = solver->day;
    bool ok = cluster->err.count == 0 ||
              err_add(err, "cannot plan %s for %s and %zu others: %s", day->span.date,
                      day->participants[cluster->members.at[0]].spec->name, cluster->members.n - 1,
                      err_text(&cluster->err));
    vec_push(&solver->costs, cluster->cost);
    solver->gap += cluster->gap;
    for (size_t i = 0; cluster->ends && i < cluster->members.n; i++) {
        start_free(&solver->starts[cluster->members.at[i]]);
        solver->starts[cluster->members.at[i]] = cluster->ends[i];
    }
    free(cluster->ends);
    vec_free(&cluster->members);
    err_clear(&cluster->err);
    return ok;
}

static bool run(batch_t batch, const uint32_t *labels, size_t count, double *costs, err_t *err)
{
    solver_t *solver = batch.solver;
    if (!solver->starts)
        solver->starts = mem_new(start_t, solver->day->count);
    indices_t places = {};
    for (size_t i = 0; i < count; i++) {
        request_partition(&batch, labels + i * solver->day->count, &places);
        costs[i] = 0;
    }
    parallel_for(solver->threads, batch.clusters.n, solve_one, &batch);
    solver->solved += batch.clusters.n;
    solver->gap = 0;
    bool ok = true;
    vec_each (cluster, &batch.clusters)
        ok &= take_result(solver, cluster, err);
    vec_each (place, &places) {
        if (*place == NONE)
            costs++;
        else
            *costs += solver->costs.at[*place];
    }
    vec_free(&batch.clusters);
    vec_free(&places);
    return ok;
}

bool solver_costs(solver_t *solver, const uint32_t *labels, size_t count, double *costs, err_t *err)
{
    return run((batch_t){solver}, labels, count, costs, err);
}

bool solver_schedule(solver_t *solver, const uint32_t *labels, double *cost, step_t *steps,
                     err_t *err)
{
    return run((batch_t){solver, .steps = steps}, labels, 1, cost, err);
}

void solver_free(solver_t *solver)
{
    for (uint32_t i = 0; solver->starts && i < solver->day->count; i++)
        start_free(&solver->starts[i]);
    free(solver->starts);
    map_free(&solver->known);
    vec_free(&solver->costs);
    arena_free(&solver->keys);
}
