/* A real meter: the lines that have come from outside, what was planned for their slots, and what
 * the exchange has been told. A slot counts only once its delivery has ended, so a file may hold
 * the future. */
#pragma once

#include "agent/participant/followed.h"

typedef struct meter meter_t;

typedef void planned_fn(void *context, const participant_spec_t *spec, const planned_t *plan);

/* `announce` is told of each plan, so that the real storage can follow it. */
meter_t *meter_new(const timing_t *time, const participant_spec_t *spec, planned_fn *announce,
                   void *context);
void meter_free(meter_t *meter);

/* A later line for the same slot corrects the earlier. What users should hear of the line, or of
 * earlier ones because of it, is added to `notes`. */
void meter_add(meter_t *meter, const meter_line_t *line, err_t *notes);

/* These two tell what the exchange has from an earlier life of this agent, so that only what
 * differs is reported. `reading` is that of the latest slot. From `held_from` on, each reading that
 * the exchange has is given to meter_hold. Of earlier slots it is taken to have those whose lines
 * came before the first line of the latest slot. */
void meter_resume(meter_t *meter, int32_t slot, const reading_t *reading, int32_t held_from);
void meter_hold(meter_t *meter, int32_t slot, const reading_t *reading);

/* Takes the next reading that is due once `open_slot` has opened. False if there is none. */
bool meter_take_due(meter_t *meter, const devices_t *devices, int32_t open_slot, int32_t *slot,
                    reading_t *reading);

/* Slots come in order, as their gates close. */
void meter_note_plan(meter_t *meter, planned_t plan);

/* nullptr if there was none, or if it is more than a week old. */
const planned_t *meter_plan(const meter_t *meter, int32_t slot);

/* A device's newest measured charge and the slot at whose end it held, if it has not been taken
 * yet.
 */
bool meter_take_charge(meter_t *meter, size_t kind, int32_t *slot, energy_t *charge);

/* Whether the car is there, as last said. False if that has never been said. */
bool meter_sees_car(const meter_t *meter, bool *present);

/* False from when the devices were seen to leave a plan until they are seen to follow one. */
bool meter_storage_follows(const meter_t *meter);

/* Load less generation in `slot`. False if no reading has been due yet. */
bool meter_forecast(const meter_t *meter, int32_t slot, energy_t *use);
