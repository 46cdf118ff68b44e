/* An electric vehicle: a battery that comes and goes, and must leave with a certain charge. */
#pragma once

#include "common/device/storage.h"

/* The whole slots between an arrival and the departure after it: `first` and up to `end`. The run
 * may begin or end in between. */
typedef struct {
    int64_t first, end;
} stay_t;

typedef struct {
    const scenario_t *scenario;
    const participant_spec_t *spec;
    battery_t battery;
    energy_t arrival, departure; /* the charges */
    stay_t stay;                 /* that is under way, or else the next */
    int64_t day;                 /* of its arrival, counted from 1970 */

    /* For the slot that ev_begin was last called with; all zero while it is away. */
    bool present;
    energy_t due;                /* the flow that it can no longer put off */
    energy_t can_take, can_give; /* beside that */
} ev_t;

/* Whether the participant's EV, if it has one, can reach its departure charge in each of its stays.
 */
bool ev_check(const scenario_t *scenario, const participant_spec_t *spec, err_t *err);

/* As it is when `slot` begins, if nothing is known of earlier slots: see ev_handover. A participant
 * without an EV gets one that is never there. Stays depend on the seed, the name and the date. */
ev_t ev_new(const scenario_t *scenario, const participant_spec_t *spec, int32_t slot);

/* Moves on to a slot, which is not before the last one. An arrival sets the charge. */
void ev_begin(ev_t *ev, int32_t slot);

/* The flow beside `due` that takes what it can of a surplus, or covers what it can of a deficit. */
energy_t ev_own_flow(const ev_t *ev, energy_t surplus);

/* Ends the slot with such a flow, and with what is due. */
void ev_apply(ev_t *ev, energy_t flow);

/* The charge that it is taken to have as `slot` of its stay begins, where a run or a day's plan
 * cuts the stay: ev_midnight_soc, or the nearest that fits both its arrival and its departure. */
energy_t ev_handover(const ev_t *ev, int64_t slot);
