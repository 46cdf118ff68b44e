/* In one slot a real meter either takes or gives, and a real device either charges or discharges.
 * A linear program cannot say so, and at some prices its optimum does both. This finds the cheapest
 * schedule that does not, by closing one direction of such pairs and solving again. */
#pragma once

#include "common/solver/lp.h"
#include "lab/plan/day.h"

/* The columns of a storing member in a slot; NONE where it has none. */
typedef struct {
    uint32_t take, give, curtailed;
    uint32_t devices[DEVICE_KINDS]; /* in; then out; then the charge */
} columns_t;

typedef struct {
    const participant_day_t *participant;
    const columns_t *columns; /* by slot */
    const step_t *guide; /* by slot: a real schedule to do no worse than; nullptr for all or none */
} storer_t;

typedef VEC(storer_t) storers_t;

/* Goes on from the optimum in `lp`, and leaves such a schedule in its columns' values. It looks for
 * better ones for about `solves` solves. `gap` gets how much cheaper the best may be: 0 if none is.
 */
bool directions_choose(lp_t *lp, const day_t *day, const storers_t *storers, size_t solves,
                       double *gap, err_t *err);
