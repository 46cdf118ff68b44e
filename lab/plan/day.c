#include "lab/plan/day.h"

#include <math.h>
#include <stdio.h>

#include "common/model/foresight.h"

span_t day_span(const timing_t *time, int32_t first)
{
    int64_t local = zone_local(&time->zone, timing_slot_start(time, first));
    int64_t midnight = (divide_down(local, DAY) + 1) * DAY;
    span_t span = {first, first + 1};
    for (;; span.end++) {
        span.reaches_midnight =
            zone_local(&time->zone, timing_slot_start(time, span.end)) >= midnight;
        if (span.reaches_midnight || span.end >= time->slots)
            break;
    }
    date_t date = calendar_date(local);
    snprintf(span.date, sizeof span.date, "%04d-%02d-%02d", date.year, date.month, date.day);
    return span;
}

static storage_slot_t limits_in(const device_t *device, int32_t slot, span_t span)
{
    plan_bounds_t bounds = device->kind->plan(device, slot, span.first, span.end);
    freedom_t freedom;
    device->kind->foresee(device, slot, slot, 1, &freedom);
    return (storage_slot_t){
        .present = true,
        .begins = bounds.begins,
        .start = units_in(device->storage.charge, KWH),
        .max_in = units_in(bounds.max_in, KWH),
        .max_out = units_in(bounds.max_out, KWH),
        .low = units_in(bounds.low, KWH),
        .high = units_in(bounds.high, KWH),
        .kept = units_in(freedom.kept, RATIO_ONE),
        .gain = units_in(freedom.gain, RATIO_ONE),
        .drain = units_in(freedom.drain, KWH),
    };
}

/* Days are planned apart, so a device that stays over midnight must reach it with the charge that
 * the next day starts from. `devices` have begun the day's last slot. */
static void hand_over(const day_t *day, devices_t *devices, participant_day_t *participant)
{
    int32_t next = day->span.end;
    devices_t tomorrow = devices_new(day->scenario, participant->spec, next);
    devices_begin(devices, next);
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++) {
        const device_t *device = devices->at[kind];
        if (!participant->devices[kind].slots || !device->kind->flexibility(device).present ||
            device->kind->plan(device, next, day->span.first, next + 1).begins)
            continue;
        storage_slot_t *last = &participant->devices[kind].slots[day->slots - 1];
        last->low = last->high = units_in(tomorrow.at[kind]->storage.charge, KWH);
    }
    devices_free(&tomorrow);
}

static void add_devices(day_t *day, participant_day_t *participant)
{
    devices_t devices = devices_new(day->scenario, participant->spec, day->span.first);
    for (int32_t slot = day->span.first; slot < day->span.end; slot++) {
        devices_begin(&devices, slot);
        for (size_t kind = 0; kind < DEVICE_KINDS; kind++) {
            const device_t *device = devices.at[kind];
            if (!device || !device->kind->flexibility(device).present)
                continue;
            storage_limits_t *limits = &participant->devices[kind];
            if (!limits->slots)
                *limits = (storage_limits_t){units_in(device->storage.efficiency, RATIO_ONE),
                                             units_in(device->storage.floor, KWH),
                                             units_in(device->storage.capacity, KWH),
                                             arena_new(&day->arena, storage_slot_t, day->slots)};
            limits->slots[slot - day->span.first] = limits_in(device, slot, day->span);
            participant->stores = true;
        }
    }
    if (day->span.reaches_midnight)
        hand_over(day, &devices, participant);
    devices_free(&devices);
}

/* A direct heater runs only where the store would be empty even if it were kept as full as can be.
 * That is no choice, so it counts as load. */
static void add_heater(const day_t *day, storage_slot_t *slots, participant_day_t *participant)
{
    double charge = slots->start;
    for (size_t t = 0; t < day->slots; t++) {
        storage_slot_t *limits = &slots[t];
        charge = limits->kept * charge + limits->gain * limits->max_in - limits->drain;
        double heater = MAX(0, -charge);
        charge = CLAMP(charge, 0, limits->high);
        participant->heat += limits->drain;
        participant->heater += heater;
        participant->demand[t] += heater;
        participant->net[t] += heater;
        limits->drain -= heater;
    }
}

/* A plan is made the day before, and so from the forecasts. */
static participant_day_t day_of_participant(day_t *day, const participant_spec_t *spec)
{
    participant_day_t participant = {
        .spec = spec,
        .demand = arena_new(&day->arena, double, day->slots),
        .generation = arena_new(&day->arena, double, day->slots),
        .net = arena_new(&day->arena, double, day->slots),
        .is_ordinary = arena_new(&day->arena, bool, day->slots),
    };
    add_devices(day, &participant);
    for (size_t t = 0; t < day->slots; t++) {
        int32_t slot = day->span.first + (int32_t)t;
        energy_t load = foresight_load(spec, slot);
        energy_t made = foresight_generation(spec, slot);
        participant.demand[t] = units_in(MAX(0, load) + MAX(0, -made), KWH);
        participant.generation[t] = units_in(MAX(0, made) + MAX(0, -load), KWH);
        participant.net[t] = units_in(load - made, KWH);
    }
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++)
        if (device_kinds[kind]->heats && participant.devices[kind].slots)
            add_heater(day, participant.devices[kind].slots, &participant);
    return participant;
}

static double *prices_of(day_t *day, const profile_t *profile)
{
    double *prices = arena_new(&day->arena, double, day->slots);
    for (size_t t = 0; t < day->slots; t++)
        prices[t] = units_in(profile_at(profile, day->span.first + (int32_t)t), CT_PER_KWH);
    return prices;
}

static uint32_t enter_prices(day_t *day, const tariff_t *tariff)
{
    day_prices_t prices = {prices_of(day, &tariff->import_price),
                           prices_of(day, &tariff->export_price)};
    for (uint32_t i = 0; i < day->tariff_count; i++) {
        size_t t = 0;
        while (t < day->slots && day->tariffs[i].import_price[t] == prices.import_price[t] &&
               day->tariffs[i].export_price[t] == prices.export_price[t])
            t++;
        if (t == day->slots)
            return i;
    }
    day->tariffs[day->tariff_count] = prices;
    return day->tariff_count++;
}

static void add_tariffs(day_t *day)
{
    const timing_t *time = &day->scenario->time;
    double days =
        units_in(tariff_days_at(&time->zone, timing_slot_start(time, day->span.end)) -
                     tariff_days_at(&time->zone, timing_slot_start(time, day->span.first)),
                 DAY_PARTS);
    day->tariffs = arena_new(&day->arena, day_prices_t, day->count);
    for (uint32_t i = 0; i < day->count; i++) {
        participant_day_t *participant = &day->participants[i];
        const tariff_t *tariff = scenario_tariff(day->scenario, participant->spec, day->span.first);
        participant->tariff = enter_prices(day, tariff);
        participant->slot_charge = units_in(tariff->per_day, CENT) * days / (double)day->slots;
        participant->per_peak_kw = units_in(tariff->per_peak_kw, CENT);
    }
}

/* A meter that took and gave at once could import for a peer that pays more, or export for a peer
 * that gets less. */
static void find_ordinary(day_t *day, size_t t)
{
    double dearest = -INFINITY, least = INFINITY;
    for (uint32_t i = 0; i < day->tariff_count; i++) {
        dearest = MAX(dearest, day->tariffs[i].import_price[t]);
        least = MIN(least, day->tariffs[i].export_price[t]);
    }
    for (uint32_t i = 0; i < day->count; i++) {
        const day_prices_t *own = &day->tariffs[day->participants[i].tariff];
        double import_price = own->import_price[t], export_price = own->export_price[t];
        day->participants[i].is_ordinary[t] = 0 <= least && export_price <= import_price &&
                                              day->arriving * dearest <= import_price &&
                                              day->arriving * export_price <= least;
    }
}

uint32_t day_participant_count(const scenario_t *scenario)
{
    uint32_t count = 0;
    vec_each (spec, &scenario->participants)
        count += spec->active;
    return count;
}

void day_init(day_t *day, const scenario_t *scenario, span_t span)
{
    *day = (day_t){
        .scenario = scenario,
        .span = span,
        .slots = (size_t)(span.end - span.first),
        .arriving = units_in(RATIO_ONE - scenario->plan.loss, RATIO_ONE),
    };
    day->participants = arena_new(&day->arena, participant_day_t, day_participant_count(scenario));
    vec_each (spec, &scenario->participants)
        if (spec->active)
            day->participants[day->count++] = day_of_participant(day, spec);
    add_tariffs(day);
    for (size_t t = 0; t < day->slots; t++)
        find_ordinary(day, t);
}

void day_free(day_t *day)
{
    arena_free(&day->arena);
}
