/* What changes for a participant with `control: lookahead`: its plan, what it announces of
 * that, and the little that it must remember for it. */
#pragma once

#include "agent/control/choices.h"
#include "agent/participant/participant.h"

static inline bool ahead_is_on(const participant_t *participant)
{
    return participant->bidding.spec->control == CONTROL_LOOKAHEAD;
}

void ahead_free(ahead_t *ahead); /* `ahead` may be nullptr */

/* Plans the slot that it has begun, in which it expects `surplus` before its devices, with and
 * without the market. Returns the surplus that they leave. Unless the slot `is_open`, it has
 * been missed, and `opening` is a later one's. */
energy_t ahead_plan(participant_t *participant, const opening_t *opening, bool is_open,
                    energy_t surplus);

/* Those of its devices in that slot, or of the baseline's. */
const choices_t *ahead_choices(const participant_t *participant, bool baseline);

/* Takes a slot's net and baseline into the month's peaks, and writes those into the reading. */
void ahead_note_peaks(participant_t *participant, int32_t slot, reading_t *reading);

/* What it has to announce in the open slot. False if that is nothing, or has been taken. */
bool ahead_take_announcement(participant_t *participant, announcement_t *announcement);
