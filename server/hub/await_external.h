/* The wait for the users' own programs before a daemon's first step: participants with the strategy
 * `external`, and the matchers that levels name. With them there from the start, the same programs
 * give the same run. */
#pragma once

#include "server/hub/matchers.h"
#include "server/hub/seats.h"

/* Zeroed but for the first field, it is at the beginning of the wait. */
typedef struct {
    bool for_participants; /* else only matchers count, and participants are left to the clock */
    uint32_t checked;      /* the participants that the wait is past */
} await_external_t;

/* Whether all of them have come. */
bool await_external_is_over(await_external_t *wait, const scenario_t *scenario,
                            const seats_t *seats, const matchers_t *matchers);
