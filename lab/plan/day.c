#include "lab/plan/day.h"

#include <stdio.h>

#include "common/device/ev.h"

span_t day_span(const timing_t *time, int32_t first)
{
    int64_t local = zone_local(&time->zone, timing_slot_start(time, first));
    int64_t midnight = (units_divide(local, DAY) + 1) * DAY;
    span_t span = {first, first + 1};
    while (span.end < time->slots &&
           zone_local(&time->zone, timing_slot_start(time, span.end)) < midnight)
        span.end++;
    date_t date = calendar_date(local);
    snprintf(span.date, sizeof span.date, "%04d-%02d-%02d", date.year, date.month, date.day);
    return span;
}

static storage_slot_t limits_of(const battery_t *battery)
{
    return (storage_slot_t){
        .present = true,
        .start = units_in(battery->charge, KWH),
        .max_in = units_in(battery->slot_flow, KWH),
        .max_out = units_in(battery->slot_flow, KWH),
        .low = units_in(battery->floor, KWH),
        .high = units_in(battery->capacity, KWH),
    };
}

static storage_limits_t battery_bank(day_t *day, const participant_spec_t *spec)
{
    battery_t battery = battery_new(&spec->battery, day->scenario->time.slot_ms);
    storage_limits_t device = {units_in(battery.efficiency, RATIO_ONE)};
    if (battery.capacity == 0)
        return device;
    device.slots = arena_new(&day->arena, storage_slot_t, day->slots);
    for (size_t t = 0; t < day->slots; t++)
        device.slots[t] = limits_of(&battery);
    device.slots[0].begins = true;
    return device;
}

/* Equations 13-17. A stay that lasts past the day's end is cut at a fixed charge, from which the
 * next day goes on. */
static storage_limits_t ev_bank(day_t *day, const participant_spec_t *spec)
{
    ev_t ev = ev_new(day->scenario, spec, day->span.first);
    storage_limits_t device = {units_in(spec->ev.efficiency, RATIO_ONE)};
    for (int32_t slot = day->span.first; slot < day->span.end; slot++) {
        ev_begin(&ev, slot);
        if (!ev.present)
            continue;
        if (!device.slots)
            device.slots = arena_new(&day->arena, storage_slot_t, day->slots);
        storage_slot_t *limits = &device.slots[slot - day->span.first];
        *limits = limits_of(&ev.battery);
        limits->begins = slot == day->span.first || slot == ev.stay.first;
        if (!spec->ev.v2g)
            limits->max_out = 0;
        if (slot + 1 == ev.stay.end) {
            limits->low = units_in(ev.departure, KWH);
            limits->high = units_in(MAX(ev.arrival, ev.departure), KWH);
        } else if (slot + 1 == day->span.end) {
            limits->low = limits->high = units_in(ev_handover(&ev, slot + 1), KWH);
        }
    }
    return device;
}

/* A plan is made the day before, and so from the forecasts. */
static participant_day_t day_of_participant(day_t *day, const participant_spec_t *spec)
{
    participant_day_t participant = {
        .demand = arena_new(&day->arena, double, day->slots),
        .generation = arena_new(&day->arena, double, day->slots),
        .net = arena_new(&day->arena, double, day->slots),
        .devices = {battery_bank(day, spec), ev_bank(day, spec)},
    };
    participant.stores =
        participant.devices[BANK_BATTERY].slots || participant.devices[BANK_EV].slots;
    for (size_t t = 0; t < day->slots; t++) {
        int32_t slot = day->span.first + (int32_t)t;
        energy_t load = energy_forecast(&spec->load, slot);
        energy_t made = participant_forecast_generation(spec, slot);
        participant.demand[t] = units_in(MAX(0, load) + MAX(0, -made), KWH);
        participant.generation[t] = units_in(MAX(0, made) + MAX(0, -load), KWH);
        participant.net[t] = units_in(load - made, KWH);
    }
    return participant;
}

static double *prices_of(day_t *day, const profile_t *profile)
{
    double *prices = arena_new(&day->arena, double, day->slots);
    for (size_t t = 0; t < day->slots; t++)
        prices[t] = units_in(profile_at(profile, day->span.first + (int32_t)t), CT_PER_KWH);
    return prices;
}

void day_init(day_t *day, const scenario_t *scenario, span_t span)
{
    *day = (day_t){
        .scenario = scenario,
        .span = span,
        .slots = (size_t)(span.end - span.first),
        .arriving = units_in(RATIO_ONE - scenario->plan.loss, RATIO_ONE),
        .count = (uint32_t)scenario->participants.n,
    };
    day->import_price = prices_of(day, &scenario->grid.import_price);
    day->export_price = prices_of(day, &scenario->grid.export_price);
    day->participants = arena_new(&day->arena, participant_day_t, day->count);
    for (uint32_t i = 0; i < day->count; i++)
        day->participants[i] = day_of_participant(day, &scenario->participants.at[i]);
}

void day_free(day_t *day)
{
    arena_free(&day->arena);
}
