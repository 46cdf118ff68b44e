/* Two quick ways give a first schedule: the guide's directions, and a dive that decides the slots
 * in the order of time. Branch and bound then improves on it, or proves it the best. */

#include "lab/plan/directions.h"

#include <math.h>

/* Less is the solver's noise: in kWh, and in cents. */
#define LEAST_FLOW 2e-7
#define LEAST_GAIN 1e-3

typedef struct {
    lp_t *lp;
    const day_t *day;
    const storers_t *storers;
    size_t solves;       /* that are left */
    lp_column_t *open;   /* the columns at the first optimum, with every direction open */
    lp_column_t *chosen; /* and at the best real schedule so far */
    double cost;         /* of that */
    double unexplored;   /* the least that a schedule in a branch that was left out can cost */
    err_t *err;
} chooser_t;

static bool is_used(const lp_t *lp, uint32_t column)
{
    return lp->columns.at[column].high > 0 && lp->columns.at[column].value > LEAST_FLOW;
}

/* The first column of a pair that is used both ways, or NONE. The second follows it. */
static uint32_t conflict_in(const lp_t *lp, const columns_t *columns)
{
    for (size_t kind = 0; kind <= DEVICE_KINDS; kind++) {
        uint32_t pair = kind < DEVICE_KINDS ? columns->devices[kind] : columns->take;
        if (pair != NONE && is_used(lp, pair) && is_used(lp, pair + 1))
            return pair;
    }
    return NONE;
}

static uint32_t first_conflict(const chooser_t *chooser)
{
    for (size_t t = 0; t < chooser->day->slots; t++) {
        vec_each (storer, chooser->storers) {
            uint32_t pair = conflict_in(chooser->lp, &storer->columns[t]);
            if (pair != NONE)
                return pair;
        }
    }
    return NONE;
}

/* Leaves open only the directions of these flows, which are positive for what is drawn. */
static void close_others(lp_t *lp, const columns_t *columns, double meter, const double *flows)
{
    lp->columns.at[columns->take + (meter >= 0)].high = 0;
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++) {
        double flow = fabs(flows[kind]) > LEAST_FLOW ? flows[kind] : meter;
        if (columns->devices[kind] != NONE)
            lp->columns.at[columns->devices[kind] + (flow >= 0)].high = 0;
    }
}

static void follow_guide(lp_t *lp, const storer_t *storer, size_t t)
{
    const step_t *step = &storer->guide[t];
    double flows[DEVICE_KINDS];
    double meter = storer->participant->net[t] + step->curtailed;
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++)
        meter += flows[kind] = step->devices[kind].in - step->devices[kind].out;
    close_others(lp, &storer->columns[t], meter, flows);
}

/* Follows the flows that reach the same charges one way, so the program keeps a solution. */
static void follow_charges(lp_t *lp, const storer_t *storer, size_t t)
{
    const columns_t *columns = &storer->columns[t];
    const lp_column_t *at = lp->columns.at;
    double flows[DEVICE_KINDS] = {};
    double meter = at[columns->take].value - at[columns->give].value;
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++) {
        if (columns->devices[kind] == NONE)
            continue;
        const storage_limits_t *device = &storer->participant->devices[kind];
        double efficiency = device->efficiency, gain_of_in = device->slots[t].gain;
        double in = at[columns->devices[kind]].value;
        double out = at[columns->devices[kind] + 1].value;
        double gain = in * gain_of_in - out / efficiency;
        flows[kind] = gain > 0 ? gain / gain_of_in : gain * efficiency;
        meter += flows[kind] - (in - out);
    }
    close_others(lp, columns, meter, flows);
}

static bool solve(chooser_t *chooser, err_t *err)
{
    chooser->solves -= chooser->solves > 0;
    return lp_solve(chooser->lp, err);
}

static void copy_columns(lp_column_t *to, const lp_column_t *from, const lp_t *lp)
{
    memcpy(to, from, lp->columns.n * sizeof *to);
}

static void keep_if_better(chooser_t *chooser)
{
    if (chooser->lp->cost < chooser->cost) {
        chooser->cost = chooser->lp->cost;
        copy_columns(chooser->chosen, chooser->lp->columns.at, chooser->lp);
    }
}

/* Each round decides every member's first slot with a conflict; and the slots after it, if there
 * are too few solves left for a round each. */
static bool dive(chooser_t *chooser)
{
    size_t slots = chooser->day->slots;
    size_t stride = 1 + slots / (chooser->solves + 1);
    while (first_conflict(chooser) != NONE) {
        vec_each (storer, chooser->storers) {
            for (size_t t = 0, end = slots; t < end; t++) {
                if (conflict_in(chooser->lp, &storer->columns[t]) == NONE)
                    continue;
                follow_charges(chooser->lp, storer, t);
                end = MIN(end, t + stride);
            }
        }
        if (!solve(chooser, chooser->err))
            return false;
    }
    keep_if_better(chooser);
    return true;
}

static bool try_guide(chooser_t *chooser)
{
    vec_each (storer, chooser->storers)
        for (size_t t = 0; t < chooser->day->slots; t++)
            if (!storer->participant->is_ordinary[t])
                follow_guide(chooser->lp, storer, t);
    return solve(chooser, chooser->err) && dive(chooser);
}

/* Tries both directions of the first conflict at the present optimum, the larger flow first. */
static void branch(chooser_t *chooser)
{
    lp_t *lp = chooser->lp;
    double bound = lp->cost;
    uint32_t pair = first_conflict(chooser);
    if (pair == NONE) {
        keep_if_better(chooser);
        return;
    }
    uint32_t smaller = lp->columns.at[pair].value > lp->columns.at[pair + 1].value;
    for (uint32_t turn = 0; turn < 2 && bound < chooser->cost - LEAST_GAIN; turn++) {
        lp_column_t *closed = &lp->columns.at[pair + (smaller ^ turn)];
        double high = closed->high;
        closed->high = 0;
        err_t why = {};
        if (chooser->solves && solve(chooser, &why))
            branch(chooser);
        else if (why.count == 0 || !lp->infeasible)
            chooser->unexplored = MIN(chooser->unexplored, bound);
        err_clear(&why);
        closed->high = high;
    }
}

static void reopen(chooser_t *chooser, double cost)
{
    copy_columns(chooser->lp->columns.at, chooser->open, chooser->lp);
    chooser->lp->cost = cost;
}

bool directions_choose(lp_t *lp, const day_t *day, const storers_t *storers, size_t solves,
                       double *gap, err_t *err)
{
    chooser_t chooser = {lp,        day, storers, solves, .cost = INFINITY, .unexplored = INFINITY,
                         .err = err};
    *gap = 0;
    if (first_conflict(&chooser) == NONE)
        return true;
    double bound = lp->cost;
    chooser.open = mem_new(lp_column_t, lp->columns.n);
    chooser.chosen = mem_new(lp_column_t, lp->columns.n);
    copy_columns(chooser.open, lp->columns.at, lp);
    bool ok = !storers->at[0].guide || try_guide(&chooser);
    reopen(&chooser, bound);
    ok = ok && (chooser.cost < bound + LEAST_GAIN || dive(&chooser));
    reopen(&chooser, bound);
    if (ok) {
        branch(&chooser);
        copy_columns(lp->columns.at, chooser.chosen, lp);
        *gap = MAX(0, chooser.cost - chooser.unexplored);
    }
    free(chooser.open);
    free(chooser.chosen);
    return ok;
}
