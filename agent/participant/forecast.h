/* A metered participant's load less its generation, called its *use*: what it has been, and what
 * follows from that for a slot to come. */
#pragma once

#include "common/model/scenario.h"

/* How far back a forecast looks. */
enum { FORECAST_DAYS = 7 };

typedef struct {
    bool known;
    int32_t slot;
    energy_t use;
} past_use_t;

typedef struct {
    const timing_t *time;
    int32_t span; /* slots that are kept */
    past_use_t *uses;
    past_use_t newest;
} forecast_t;

forecast_t forecast_new(const timing_t *time);
void forecast_free(forecast_t *forecast);

/* Where a ring of `span` items has a slot, which may be negative. */
static inline size_t forecast_index(const forecast_t *forecast, int32_t slot)
{
    return (size_t)((slot % forecast->span + forecast->span) % forecast->span);
}

/* A later one for the same slot replaces the earlier, and one that is not `known` takes it back. */
void forecast_learn(forecast_t *forecast, past_use_t use);

/* False if nothing is known yet. */
bool forecast_use(const forecast_t *forecast, int32_t slot, energy_t *use);
