#include "agent/participant/metered.h"

void metered_await_reading(participant_t *participant, drawn_t drawn)
{
    due_reading_t expected = participant->readings.at[--participant->readings.n];
    planned_t plan = {expected.slot, -participant->expected_surplus, .expected = expected.reading};
    memcpy(plan.flows, drawn.by_kind, sizeof plan.flows);
    meter_note_plan(participant->meter, plan);
}

void metered_collect_readings(participant_t *participant)
{
    due_reading_t due;
    while (meter_take_due(participant->meter, &participant->devices, participant->bidding.slot,
                          &due.slot, &due.reading))
        vec_push(&participant->readings, due);
}

/* A charge is measured at the end of a slot, and the device is taken to have followed its plans
 * since. What a car came home with, or what a battery held before the run, is no work of the
 * market's, so the baseline has it too. */
static void take_charge(participant_t *participant, size_t kind)
{
    device_t *device = participant->devices.at[kind];
    int32_t measured_in = 0;
    energy_t charge = 0;
    if (!device || !meter_take_charge(participant->meter, kind, &measured_in, &charge))
        return;
    storage_t *storage = &device->storage;
    for (int32_t slot = MAX(0, measured_in + 1); slot < participant->bidding.slot; slot++) {
        const planned_t *plan = meter_plan(participant->meter, slot);
        if (plan)
            charge = CLAMP(charge + storage_gain(storage, plan->flows[kind]),
                           MIN(charge, storage->floor), storage->capacity);
    }
    storage_t *baseline = &participant->baseline_devices.at[kind]->storage;
    if (measured_in < 0 || device->kind->see)
        baseline->charge = CLAMP(baseline->charge + charge - storage->charge, 0, storage->capacity);
    storage->charge = charge;
}

static void take_presence(participant_t *participant, size_t kind)
{
    device_t *device = participant->devices.at[kind];
    bool present = false;
    if (!device || !device->kind->see || !meter_sees_car(participant->meter, &present))
        return;
    device->kind->see(device, present);
    device->kind->see(participant->baseline_devices.at[kind], present);
}

energy_t metered_use(const participant_t *participant, const participant_spec_t *row, int32_t slot,
                     energy_t use)
{
    bool has_forecasts =
        (row->load.forecast.given || row->pv.forecast.given || row->wind.forecast.given) &&
        participant_has_values(row, slot);
    energy_t learned = 0;
    return !has_forecasts && meter_forecast(participant->meter, slot, &learned) ? learned : use;
}

energy_t metered_surplus(participant_t *participant, energy_t surplus)
{
    metered_collect_readings(participant);
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++) {
        take_presence(participant, kind);
        take_charge(participant, kind);
    }
    return -metered_use(participant, participant->bidding.spec, participant->bidding.slot,
                        -surplus);
}
