/* A real meter: the readings that have come from outside, what was planned for their slots, and a
 * forecast from them. A reading counts only once its slot's delivery has ended, so a file that
 * holds the future gives the same run as one that grows. */
#pragma once

#include "common/input/meter/meter_read.h"

typedef struct meter meter_t;

/* What the participant had planned for a slot. */
typedef struct {
    int32_t slot;
    energy_t stored;    /* drawn by all its storage */
    energy_t metered;   /* the part of the device whose charge the meter measures */
    reading_t expected; /* its baseline and charges; the rest follows the scenario's series */
} planned_t;

typedef void planned_fn(void *context, const participant_spec_t *spec, const planned_t *plan);

/* `announce` is told of each plan, so that the real storage can follow it. */
meter_t *meter_new(const timing_t *time, const participant_spec_t *spec, planned_fn *announce,
                   void *context);
void meter_free(meter_t *meter);

/* A later one for the same slot corrects the earlier. */
void meter_add(meter_t *meter, measurement_t measured);

/* The exchange has the readings up to `slot`, from an earlier life of this agent. Those that were
 * added before the first for that slot are then not reported again. */
void meter_resume(meter_t *meter, int32_t slot);

/* Takes the next reading that is due once `open_slot` has opened. False if there is none. */
bool meter_take_due(meter_t *meter, int32_t open_slot, int32_t *slot, reading_t *reading);

/* Slots come in order, as their gates close. */
void meter_note_plan(meter_t *meter, planned_t plan);

/* NULL if there was none, or if it is more than a week old. */
const planned_t *meter_plan(const meter_t *meter, int32_t slot);

/* The newest measured charge and the slot at whose end it held, if it has not been taken yet. */
bool meter_take_charge(meter_t *meter, int32_t *slot, energy_t *charge);

/* Load less generation in `slot`. False if no reading has been due yet. */
bool meter_forecast(const meter_t *meter, int32_t slot, energy_t *net);
