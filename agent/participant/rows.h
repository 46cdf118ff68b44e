/* A participant whose row changes: a new roof, another battery, other limits. */
#pragma once

#include "agent/participant/participant.h"

/* Takes over a row that holds from the beginning of `slot`. */
void rows_take(participant_t *participant, const participant_spec_t *row, int32_t slot);

/* Before a slot is planned: makes sure that the participant has that slot's row. */
static inline void rows_follow(participant_t *participant, int32_t slot)
{
    const participant_spec_t *row = participant_row(participant->rows, slot);
    if (row != participant->bidding.spec)
        rows_take(participant, row, slot);
}
