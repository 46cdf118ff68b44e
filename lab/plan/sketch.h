/* A quick estimate of what a change to a partition would cost, for a search to steer by.
 *
 * A sketch keeps a valid schedule for every device. After a change, devices of the two clusters in
 * turn find their best schedule with the others held fixed. That is exact for a cluster with one
 * device, close for more, and far faster than the linear program. It knows only ordinary
 * prices, and clips the others. With mixed tariffs, it prices a cluster by its merit order. */
#pragma once

#include "lab/plan/merit.h"
#include "lab/plan/program.h"

/* `member` goes to the cluster `to`; `other`, unless it is NONE, comes from there in exchange. */
typedef struct {
    uint32_t member, to, other;
} move_t;

typedef struct {
    indices_t members;
    double cost;
    /* With one tariff, what its members take in each slot, and then what they give. With mixed
     * ones, the amounts of its merit order. */
    double *sums;
} sketch_cluster_t;

typedef struct {
    const day_t *day;
    double *buy, *sell;   /* with one tariff, by slot: the clipped prices */
    const merit_t *merit; /* or nullptr with one tariff */
    size_t sum_count;     /* of a cluster */
    uint32_t *labels;
    sketch_cluster_t *clusters;
    uint32_t cluster_count;
    double **flows; /* by member, if it stores: for each kind of device, its slots */
    arena_t arena;
} sketch_t;

/* For a partition with labels below `cluster_count`. The devices start from `steps`. */
void sketch_init(sketch_t *sketch, const day_t *day, const uint32_t *labels, uint32_t cluster_count,
                 const step_t *steps);
void sketch_free(sketch_t *sketch);

/* Of all clusters, in cents at the clipped prices. */
double sketch_cost(const sketch_t *sketch);

/* Room for trying moves. Threads may share a sketch if each has a trial, and clusters, of
 * its own. */
typedef struct trial trial_t;
trial_t *trial_new(const sketch_t *sketch);
void trial_free(trial_t *trial);

/* What the move would add to the cost, in cents. It changes only `trial`. */
double sketch_try(const sketch_t *sketch, trial_t *trial, move_t move);

/* Makes the move that was last tried. */
void sketch_accept(sketch_t *sketch, const trial_t *trial);
