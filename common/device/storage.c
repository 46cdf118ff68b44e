#include "common/device/storage.h"

battery_t battery_new(const battery_spec_t *spec, int64_t slot_ms)
{
    return (battery_t){
        .capacity = spec->capacity,
        .floor = units_scale(spec->capacity, spec->min_soc),
        .slot_flow = spec->power * (slot_ms / 1000) / HOUR,
        .efficiency = spec->efficiency,
        .charge = units_scale(spec->capacity, spec->soc),
    };
}

energy_t battery_can_take(const battery_t *battery)
{
    return MIN(battery->slot_flow,
               (battery->capacity - battery->charge) * RATIO_ONE / battery->efficiency);
}

energy_t battery_can_give(const battery_t *battery)
{
    return MIN(battery->slot_flow,
               units_scale(MAX(0, battery->charge - battery->floor), battery->efficiency));
}

energy_t battery_own_flow(const battery_t *battery, energy_t surplus)
{
    if (battery->capacity == 0)
        return 0;
    return surplus >= 0 ? MIN(surplus, battery_can_take(battery))
                        : MAX(surplus, -battery_can_give(battery));
}

energy_t battery_gain(const battery_t *battery, energy_t flow)
{
    return flow > 0 ? units_scale(flow, battery->efficiency)
                    : units_divide(flow * RATIO_ONE, battery->efficiency);
}

void battery_apply(battery_t *battery, energy_t flow)
{
    if (flow == 0)
        return;
    ASSERT(battery_own_flow(battery, flow) == flow);
    battery->charge += battery_gain(battery, flow);
}
