#include "common/device/storage.h"

storage_t storage_new(const storage_spec_t *spec, int64_t slot_ms)
{
    return (storage_t){
        .capacity = spec->capacity,
        .floor = units_scale(spec->capacity, spec->min_soc),
        .slot_flow = spec->power * (slot_ms / 1000) / HOUR,
        .efficiency = spec->efficiency,
        .charge = units_scale(spec->capacity, spec->soc),
        .wear = spec->wear,
    };
}

energy_t storage_can_take(const storage_t *storage)
{
    return MIN(storage->slot_flow,
               (storage->capacity - storage->charge) * RATIO_ONE / storage->efficiency);
}

energy_t storage_can_give(const storage_t *storage)
{
    return MIN(storage->slot_flow,
               units_scale(MAX(0, storage->charge - storage->floor), storage->efficiency));
}

energy_t storage_gain(const storage_t *storage, energy_t flow)
{
    return flow > 0 ? units_scale(flow, storage->efficiency)
                    : divide_down(flow * RATIO_ONE, storage->efficiency);
}
