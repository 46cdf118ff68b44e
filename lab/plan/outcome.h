/* What a day's schedules come to: figures, bills and tables. */
#pragma once

#include <jansson.h>

#include "lab/plan/program.h"

typedef enum { CASE_ALONE, CASE_POOL, CASE_CLUSTERS, CASE_COUNT } case_t;
extern const char *const case_names[CASE_COUNT];

typedef struct {
    uint32_t *labels; /* numbered from 0 in the order of their first members */
    step_t *steps;    /* each participant's slots in turn */
    double cost;      /* of energy, in cents */
    double gap;       /* by which the optimum may be lower */
} day_outcome_t;

/* A day's value, as plan_day returns it. */
json_t *outcome_json(const day_t *day, const day_outcome_t outcomes[CASE_COUNT], bool schedules);

/* Sets the ratios of a day, or of a sum of days, that has its bills. */
void outcome_add_shares(json_t *figures);

/* A number with six decimals: to the mWh, or to 0.0001 ct. */
json_t *outcome_number(double value);
