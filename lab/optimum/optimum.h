/* The least that a community could have paid: with all its devices in one hand, everything known
 * ahead, and no fees, islands or wear. No market can do better, so it shows how good one is. */
#pragma once

#include <jansson.h>

#include "common/model/scenario.h"

typedef struct {
    double cost;     /* in the currency */
    int window_days; /* that each program looks ahead; 0 if one program covers the run */
} optimum_t;

/* For a loaded scenario that has an end. */
bool optimum_find(const scenario_t *scenario, optimum_t *optimum, err_t *err);

/* Adds it to the indicators of a run of that scenario, with the share of it that the run attains.
 */
void optimum_put(json_t *indicators, const optimum_t *optimum);

/* Whether that is the name of a number that optimum_put adds. */
bool optimum_has_key(const char *key);
