#include "agent/participant/metered.h"

void metered_await_reading(participant_t *participant, drawn_t drawn)
{
    due_reading_t expected = participant->readings.at[--participant->readings.n];
    meter_note_plan(participant->meter,
                    (planned_t){expected.slot, drawn.all, drawn.metered, expected.reading});
}

void metered_collect_readings(participant_t *participant)
{
    due_reading_t due;
    while (meter_take_due(participant->meter, participant->bidding.slot, &due.slot, &due.reading))
        vec_push(&participant->readings, due);
}

/* A charge is measured at the end of a slot, and the device has followed its plans since. */
static void take_charge(participant_t *participant)
{
    device_t *device = devices_metered(&participant->devices);
    int32_t measured_in = 0;
    energy_t charge = 0;
    if (!meter_take_charge(participant->meter, &measured_in, &charge) || !device)
        return;
    device->storage.charge = MIN(charge, device->storage.capacity);
    if (measured_in < 0)
        devices_metered(&participant->baseline_devices)->storage.charge = device->storage.charge;
    for (int32_t slot = MAX(0, measured_in + 1); slot < participant->bidding.slot; slot++) {
        const planned_t *plan = meter_plan(participant->meter, slot);
        if (plan)
            device->kind->apply(
                device, flexibility_clamp(device->kind->flexibility(device), plan->metered));
    }
}

energy_t metered_surplus(participant_t *participant, energy_t surplus)
{
    const participant_spec_t *spec = participant->bidding.spec;
    metered_collect_readings(participant);
    take_charge(participant);
    bool has_forecasts =
        spec->load.forecast.given || spec->pv.forecast.given || spec->wind.forecast.given;
    energy_t net = 0;
    return !has_forecasts && meter_forecast(participant->meter, participant->bidding.slot, &net)
               ? -net
               : surplus;
}
