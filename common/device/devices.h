/* The table of devices, and the devices of one participant as one store with one flow in
 * each slot. */
#pragma once

#include "common/device/device.h"

/* A new kind is a file that defines NAME_device, and a row here. The first row is the first to give
 * energy, and the last to take it: a car has to be charged anyway, and a house heated. */
// clang-format off
#define DEVICES(row) \
    row(BATTERY, battery) \
    row(EV, ev) \
    row(HEAT_PUMP, heat_pump)
// clang-format on

#define DEVICE_NUMBER(number, name) DEVICE_##number,
enum { DEVICES(DEVICE_NUMBER) DEVICE_KINDS };

extern const device_kind_t *const device_kinds[DEVICE_KINDS];

/* A zeroed one has none. */
typedef struct {
    device_t *at[DEVICE_KINDS]; /* nullptr for a kind that the participant does not have */
} devices_t;

/* As they are when `slot` begins, if nothing is known of earlier slots. */
devices_t devices_new(const scenario_t *scenario, const participant_spec_t *participant,
                      int32_t slot);
void devices_free(devices_t *devices);

/* Whether the participant's devices can get through the run. */
bool devices_check(const scenario_t *scenario, const participant_spec_t *participant, err_t *err);

/* Moves on to a slot, which is not before the last one. */
void devices_begin(devices_t *devices, int32_t slot);

/* The sum over them. It is `present` if any of them is. */
flexibility_t devices_flexibility(const devices_t *devices);

/* Of all that they could still give beside `flow`, what would have to be bought back. */
debt_t devices_debt(const devices_t *devices, int32_t slot, energy_t flow);

/* Energy at their terminals in one slot, what was due included. */
typedef struct {
    energy_t all;
    energy_t consumed; /* the part that counts as demand */
    energy_t by_kind[DEVICE_KINDS];
} drawn_t;

/* Each one's part of a flow. */
typedef struct {
    energy_t of[DEVICE_KINDS];
} device_flows_t;

/* As much of `flow` as is possible, shared out in the order of the table. */
device_flows_t devices_share_out(const devices_t *devices, energy_t flow);

/* Ends the slot with flows that they can take or give, and with what is due. */
drawn_t devices_apply(devices_t *devices, device_flows_t flows);

/* Puts those of a later row in their place, as `slot` begins. A device that was there before keeps
 * its charge, as far as that fits. */
void devices_replace(devices_t *devices, const scenario_t *scenario, const participant_spec_t *row,
                     int32_t slot);

/* Writes the charges of those that are present into a reading, and what else they report.
 * `baseline` says that these are the devices as they would be without a market. */
void devices_report(const devices_t *devices, bool baseline, reading_t *reading);

/* The reverse: moves them to the end of `slot`, with the charges of its reading. */
void devices_restore(devices_t *devices, bool baseline, int32_t slot, const reading_t *reading);
