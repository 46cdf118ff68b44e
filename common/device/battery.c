/* A battery that is always there. */

#include "common/device/device.h"

static const field_t fields[] = {
    {"battery_kwh", FIELD_ENERGY(storage_spec_t, capacity)},
    {"battery_kw", FIELD_ENERGY(storage_spec_t, power)},
    {"battery_efficiency", FIELD_RATIO(storage_spec_t, efficiency, 0.01, 1)},
    {"battery_min_soc", FIELD_RATIO(storage_spec_t, min_soc, 0, 1)},
    {"battery_soc", FIELD_RATIO(storage_spec_t, soc, 0, 1)},
    {"battery_wear", FIELD_IN(amount, storage_spec_t, wear, 0, LIMIT_PRICE_CT), .unit = CT_PER_KWH},
    {},
};

static const storage_spec_t defaults = {
    .power = UNSET,
    .efficiency = RATIO_ONE * 95 / 100,
    .min_soc = RATIO_ONE / 10,
    .soc = UNSET,
};

static bool is_given(const void *spec, const participant_spec_t *)
{
    return ((const storage_spec_t *)spec)->capacity > 0;
}

static bool finish(void *spec, const participant_spec_t *participant, err_t *err)
{
    storage_spec_t *battery = spec;
    if (battery->soc == UNSET)
        battery->soc = battery->min_soc;
    if (battery->power == UNSET)
        return err_at(err, participant->place, "%s has battery_kwh, and so needs battery_kw",
                      participant->name);
    if (battery->soc < battery->min_soc)
        return err_at(err, participant->place, "%s: battery_soc is below battery_min_soc",
                      participant->name);
    return true;
}

static void init(device_t *device, const void *spec, const scenario_t *scenario,
                 const participant_spec_t *, int32_t)
{
    device->storage = storage_new(spec, scenario->time.slot_ms);
}

static flexibility_t flexibility(const device_t *device)
{
    return (flexibility_t){.present = true,
                           .can_take = storage_can_take(&device->storage),
                           .can_give = storage_can_give(&device->storage)};
}

static energy_t apply(device_t *device, energy_t flow)
{
    device->storage.charge += storage_gain(&device->storage, flow);
    return flow;
}

static void foresee(const device_t *device, int32_t, int32_t, size_t count, freedom_t *slots)
{
    for (size_t i = 0; i < count; i++)
        slots[i] = freedom_of(&device->storage);
}

static plan_bounds_t plan(const device_t *device, int32_t slot, int32_t first, int32_t)
{
    return plan_bounds_of(&device->storage, slot == first);
}

const device_kind_t battery_device = {
    .keys = {"battery", fields, &defaults, sizeof defaults},
    .is_given = is_given,
    .finish = finish,
    .size = sizeof(device_t),
    .init = init,
    .flexibility = flexibility,
    .apply = apply,
    .foresee = foresee,
    .plan = plan,
    .charge_at = offsetof(reading_t, charge),
    .baseline_charge_at = offsetof(reading_t, baseline_charge),
};
