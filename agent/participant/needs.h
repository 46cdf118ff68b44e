/* The orders that a participant wants to have in a slot, each with the range of its limits. */
#pragma once

#include "agent/participant/participant.h"

/* Once its devices' flow is planned. `surplus` is what they leave, and negative for a deficit. */
void needs_plan_orders(participant_t *participant, const opening_t *opening, energy_t surplus);
