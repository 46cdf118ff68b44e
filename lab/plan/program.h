/* The least grid cost of one cluster for one day: the paper's equations 1-10 and 13-18. */
#pragma once

#include "lab/plan/day.h"

/* What a member does in a slot, in kWh. */
typedef struct {
    double import, export, curtailed;
    double received, sent; /* after the losses, and before them */
    struct {
        double in, out;
        double charge; /* at the slot's end */
    } devices[DEVICE_KINDS];
} step_t;

/* Where a member's last solve ended, for the next to start from. A zeroed one is a cold start. */
typedef struct {
    bytes_t own;    /* the states of its columns, then of its rows */
    bytes_t shared; /* and of those of the cluster that it was in */
} start_t;

void start_free(start_t *start);

typedef struct {
    indices_t members;
    double cost;   /* in cents */
    start_t *ends; /* one for each of `members`, which the caller frees; NULL if none stores */
    err_t err;     /* empty unless it failed */
} cluster_t;

/* Fills in the rest of `cluster` from its members. `starts` has one item for each of the day's
 * members. So has `steps`, for each slot in turn, unless it is NULL; only the cluster's are
 * written. */
void program_solve(const day_t *day, cluster_t *cluster, const start_t *starts, step_t *steps);
