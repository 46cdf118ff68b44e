/* What changes for a participant whose readings come from a real meter. */
#pragma once

#include "agent/participant/participant.h"

/* Turns the last of its `readings`, which follows the scenario, into the plan for its slot. */
void metered_await_reading(participant_t *participant, drawn_t drawn);

/* Adds those that have come and are due to its `readings`. */
void metered_collect_readings(participant_t *participant);

/* The load less generation to expect in a slot with that row, instead of the scenario's `use`. */
energy_t metered_use(const participant_t *participant, const participant_spec_t *row, int32_t slot,
                     energy_t use);

/* As a slot opens: takes over the measured charges and where the car is, and returns the surplus to
 * expect instead of the scenario's `surplus`. */
energy_t metered_surplus(participant_t *participant, energy_t surplus);
