/* What changes for a participant whose readings come from a real meter. */

#include "agent/participant/participant.h"

void participant_await_reading(participant_t *participant, drawn_t drawn)
{
    due_reading_t expected = participant->readings.at[--participant->readings.n];
    meter_note_plan(participant->meter,
                    (planned_t){expected.slot, drawn.all, drawn.all - drawn.ev, expected.reading});
}

void participant_collect_readings(participant_t *participant)
{
    due_reading_t due;
    while (meter_take_due(participant->meter, participant->bidding.slot, &due.slot, &due.reading))
        vec_push(&participant->readings, due);
}

/* A charge is measured at the end of a slot, and the battery has followed its plans since. */
static void take_charge(participant_t *participant)
{
    battery_t *battery = &participant->battery;
    int32_t measured_in = 0;
    energy_t charge = 0;
    if (!meter_take_charge(participant->meter, &measured_in, &charge))
        return;
    battery->charge = MIN(charge, battery->capacity);
    if (measured_in < 0)
        participant->baseline_battery.charge = battery->charge;
    for (int32_t slot = MAX(0, measured_in + 1); slot < participant->bidding.slot; slot++) {
        const planned_t *plan = meter_plan(participant->meter, slot);
        if (plan)
            battery_apply(battery, battery_own_flow(battery, plan->battery));
    }
}

energy_t participant_consult_meter(participant_t *participant, energy_t surplus)
{
    const participant_spec_t *spec = participant->bidding.spec;
    participant_collect_readings(participant);
    take_charge(participant);
    bool has_forecasts =
        spec->load.forecast.given || spec->pv.forecast.given || spec->wind.forecast.given;
    energy_t net = 0;
    return !has_forecasts && meter_forecast(participant->meter, participant->bidding.slot, &net)
               ? -net
               : surplus;
}
