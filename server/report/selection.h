/* The part of a run that a report is about. */
#pragma once

#include "common/input/time/period.h"
#include "common/model/scenario.h"

typedef struct {
    period_t period;
    bool has_period;      /* else `period` is the whole run */
    uint32_t participant; /* NONE for all */
} selection_t;

static inline selection_t selection_of_run(const scenario_t *scenario)
{
    return (selection_t){period_of_run(&scenario->time), false, NONE};
}

static inline bool selection_has(const selection_t *selection, uint32_t participant)
{
    return selection->participant == NONE || selection->participant == participant;
}
