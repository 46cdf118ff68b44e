/* The market's time as an agent can tell it from the ticks. A slot is traded while the one before
 * it is delivered. */
#pragma once

#include "common/model/scenario.h"

/* It begins zeroed. */
typedef struct {
    bool is_set; /* by a first tick */
    bool is_real, is_lockstep;
    int64_t tick_ms;  /* when the newest tick began, on this clock */
    int64_t heard_ms; /* and on the monotonic one */
    int64_t length_ms;
    double speed;
} market_time_t;

/* False if that is the tick which it had. */
bool market_time_set(market_time_t *clock, const timing_t *time, int32_t slot, uint32_t tick);

/* The wall clock's, until it is set. */
int64_t market_time_now(const market_time_t *clock);
