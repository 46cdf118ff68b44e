/* The store of energy in a device. A *flow* is energy at its terminals in one slot, and is positive
 * when it charges. */
#pragma once

#include "common/base/calendar.h"
#include "common/model/units.h"

/* As a scenario describes it. */
typedef struct {
    energy_t capacity;
    energy_t power; /* in an hour */
    ratio_t efficiency, min_soc, soc;
    price_t wear;
} storage_spec_t;

typedef struct {
    energy_t capacity, floor;
    energy_t slot_flow; /* the most that its power allows, either way */
    ratio_t efficiency; /* one way */
    energy_t charge;
    price_t wear; /* what its owner counts for each kWh that it gives */
} storage_t;

storage_t storage_new(const storage_spec_t *spec, int64_t slot_ms);

/* The largest flow, either way, that its power and its charge allow. */
energy_t storage_can_take(const storage_t *storage);
energy_t storage_can_give(const storage_t *storage);

/* What a flow adds to the charge. Rounding never makes energy. */
energy_t storage_gain(const storage_t *storage, energy_t flow);
