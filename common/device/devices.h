/* A participant's battery and EV as one store, with one flow in each slot. The flow leaves out what
 * the EV can no longer put off (`ev.due`), which is load. */
#pragma once

#include "common/device/ev.h"

energy_t storage_can_take(const battery_t *battery, const ev_t *ev);
energy_t storage_can_give(const battery_t *battery, const ev_t *ev);

/* The flow that takes what it can of a surplus, or covers what it can of a deficit (negative). */
energy_t storage_own_flow(const battery_t *battery, const ev_t *ev, energy_t surplus);

typedef struct {
    energy_t all, ev; /* at the terminals, what was due included */
} drawn_t;

/* Ends the slot with as much of `flow` as is possible. The EV, which must be charged anyway, is the
 * first to take and the last to give. */
drawn_t storage_apply(battery_t *battery, ev_t *ev, energy_t flow);
