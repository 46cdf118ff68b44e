/* A battery. A flow is energy at its terminals in one slot, positive when charging. */
#pragma once

#include "common/model/scenario.h"

typedef struct {
    energy_t capacity, floor;
    energy_t slot_flow; /* the most that its power allows, either way */
    ratio_t efficiency; /* one way */
    energy_t charge;
} battery_t;

/* A spec without capacity gives a battery that can do nothing. */
battery_t battery_new(const battery_spec_t *spec, int64_t slot_ms);

energy_t battery_can_take(const battery_t *battery);
energy_t battery_can_give(const battery_t *battery);

/* The flow that takes what it can of a surplus, or covers what it can of a deficit (negative). */
energy_t battery_own_flow(const battery_t *battery, energy_t surplus);

/* What a flow adds to the charge. Rounding never makes energy. */
energy_t battery_gain(const battery_t *battery, energy_t flow);

/* The flow must be one that it can take or give. */
void battery_apply(battery_t *battery, energy_t flow);
