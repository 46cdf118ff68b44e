/* How far a participant's devices have followed their plan in a slot, as its real meter shows. */
#pragma once

#include "common/device/devices.h"
#include "common/input/meter/meter_line.h"

/* What the participant had planned for a slot. */
typedef struct {
    int32_t slot;
    energy_t use; /* the load less generation that it expected */
    energy_t flows[DEVICE_KINDS];
    reading_t expected; /* its baseline and charges; the rest follows the scenario's series */
} planned_t;

typedef enum { FOLLOWED_UNCLEAR, FOLLOWED_YES, FOLLOWED_NO } following_t;

typedef struct {
    energy_t use; /* load less generation, without the devices */
    following_t following;
} followed_t;

/* `before` is the measurement of the slot before. It and `plan` may be nullptr. */
followed_t followed_in(const devices_t *devices, const planned_t *plan, const measurement_t *before,
                       const measurement_t *measured);

/* The charge that was measured for a device, which may be nullptr, or UNKNOWN if there is none that
 * it could have. */
energy_t measured_charge(const device_t *device, size_t kind, const measurement_t *measured);
