/* A heat pump with a store of heat, and a direct heater for what the two cannot deliver. Its
 * storage holds heat, and takes electric energy at the slot's coefficient of performance (COP). */

#include "common/device/device.h"
#include "common/model/heating.h"

/* ---- Its keys ---- */

enum { SOURCE_AIR, SOURCE_GROUND };
enum { SINK_RADIATOR, SINK_FLOOR };

static const char *const source_names[] = {"air", "ground", nullptr};
static const char *const sink_names[] = {"radiator", "floor", nullptr};

typedef struct {
    energy_t yearly;   /* heat; UNSET if the participant's `heat` says how much */
    energy_t power;    /* electric, in an hour */
    energy_t capacity; /* of the store */
    ratio_t loss;      /* of its charge, in an hour */
    int source, sink;
    double ground_temperature;
} heat_pump_spec_t;

static const field_t fields[] = {
    {"heat_kwh_per_year", FIELD_IN(amount, heat_pump_spec_t, yearly, 0, 1e8), .unit = KWH},
    {"heat_pump_kw", FIELD_ENERGY(heat_pump_spec_t, power)},
    {"heat_store_kwh", FIELD_ENERGY(heat_pump_spec_t, capacity)},
    {"heat_store_loss", FIELD_RATIO(heat_pump_spec_t, loss, 0, 0.5)},
    {"heat_source", FIELD_CHOICE(heat_pump_spec_t, source, source_names)},
    {"heat_sink", FIELD_CHOICE(heat_pump_spec_t, sink, sink_names)},
    {"heat_ground_temperature", FIELD_IN(number, heat_pump_spec_t, ground_temperature, -20, 50)},
    {},
};

static const heat_pump_spec_t defaults = {
    .yearly = UNSET,
    .power = UNSET,
    .loss = RATIO_ONE / 100,
    .ground_temperature = 5,
};

static bool is_given(const void *spec, const participant_spec_t *participant)
{
    return ((const heat_pump_spec_t *)spec)->yearly > 0 || participant->heat.real.given;
}

static bool finish(void *spec, const participant_spec_t *participant, err_t *err)
{
    const heat_pump_spec_t *pump = spec;
    const char *key = pump->yearly > 0 ? "heat_kwh_per_year" : "heat";
    bool ok = true;
    if (pump->yearly > 0 && participant->heat.real.given)
        ok = err_at(err, participant->place, "%s has both heat and heat_kwh_per_year; give one",
                    participant->name);
    if (pump->power == UNSET)
        ok = err_at(err, participant->place, "%s has %s, and so needs heat_pump_kw",
                    participant->name, key);
    if (!participant->weather)
        ok =
            err_at(err, participant->place,
                   "%s has %s, so the scenario needs the outdoor 'temperature': a number of °C, or "
                   "SERIES:COLUMN",
                   participant->name, key);
    return ok;
}

/* ---- The weather's part ---- */

typedef struct {
    device_t device;
    const participant_spec_t *participant;
    const heat_pump_spec_t *spec;
    double slot_days;
    ratio_t kept; /* of the charge, through a slot */
    int32_t slot; /* that it has begun */
    energy_t pump_due;
    flexibility_t flexibility;
    heating_t done; /* in the slot that it has ended */
} heat_pump_t;

/* The curves of Ruhnau et al. 2019 (doi:10.1038/s41597-019-0199-y), with their correction for real
 * installations. */
static ratio_t cop_at(const heat_pump_spec_t *spec, double outdoors)
{
    static const double curves[][3] = {
        [SOURCE_AIR] = {6.08, -0.0941, 0.000464},
        [SOURCE_GROUND] = {10.29, -0.2084, 0.001322},
    };
    const double *curve = curves[spec->source];
    double sink = spec->sink == SINK_FLOOR ? 30 - outdoors / 2 : 40 - outdoors;
    double source = spec->source == SOURCE_GROUND ? spec->ground_temperature : outdoors;
    double lift = MAX(15, sink - source);
    return portable_round(0.85 * (curve[0] + curve[1] * lift + curve[2] * lift * lift) * RATIO_ONE);
}

typedef struct {
    energy_t heat;
    ratio_t cop;
} heat_need_t;

static heat_need_t need_in(const heat_pump_t *pump, int32_t now, int32_t slot)
{
    const participant_spec_t *owner = participant_row(pump->participant, slot);
    owner = owner->weather ? owner : pump->participant;
    const heat_pump_spec_t *spec = pump->spec;
    ASSERT(owner->weather);
    const profile_t *temperature = &owner->weather->temperature;
    int64_t degrees =
        profile_value(temperature, MAX(0, foresight_source(&owner->foresight, now, slot)));
    double outdoors = degrees == UNSET ? 10 : units_in(degrees, DEGREE);
    energy_t heat = foresight_energy(owner, &owner->heat, now, slot);
    if (!owner->heat.real.given && (now == NOW_HINDSIGHT || !owner->heat.forecast.given)) {
        double share = heating_share_of_day(owner->weather, outdoors) * pump->slot_days;
        heat = portable_round(MIN((double)spec->yearly * share * owner->heat.scale, ENERGY_MAX));
        heat = now == NOW_HINDSIGHT ? heat : foresight_blur(&owner->foresight, 0, slot, heat);
    }
    return (heat_need_t){CLAMP(heat, 0, ENERGY_MAX / 4), cop_at(spec, outdoors)};
}

/* ---- Its store ---- */

static void init(device_t *device, const void *spec, const scenario_t *scenario,
                 const participant_spec_t *participant, int32_t)
{
    heat_pump_t *pump = (heat_pump_t *)device;
    const heat_pump_spec_t *keys = spec;
    int64_t slot_s = scenario->time.slot_ms / 1000;
    device->storage = storage_new(&(storage_spec_t){keys->capacity, keys->power, RATIO_ONE},
                                  scenario->time.slot_ms);
    pump->participant = participant;
    pump->spec = keys;
    pump->slot_days = units_in(slot_s, DAY);
    pump->kept = RATIO_ONE - keys->loss * (slot_s % HOUR) / HOUR;
    for (int64_t hour = 0; hour < slot_s / HOUR; hour++)
        pump->kept = MAX(1, units_scale(pump->kept, RATIO_ONE - keys->loss));
}

/* The least that the pump must draw to make `heat`, as far as its power allows. */
static energy_t draw_for(const heat_pump_t *pump, energy_t heat, ratio_t cop)
{
    return CLAMP(-divide_down(-heat * RATIO_ONE, cop), 0, pump->device.storage.slot_flow);
}

/* A slot in which the pump is to draw `wanted`. Like a thermostat, it draws more if the house would
 * be cold, and less if the store would overflow. */
static heating_t run(const heat_pump_t *pump, heat_need_t need, energy_t wanted)
{
    const storage_t *storage = &pump->device.storage;
    energy_t lack = need.heat - units_scale(storage->charge, pump->kept);
    energy_t room = storage->capacity + lack;
    heating_t done = {.delivered = need.heat};
    done.drawn = CLAMP(wanted, draw_for(pump, lack, need.cop), draw_for(pump, room, need.cop));
    done.pumped = MIN(units_scale(done.drawn, need.cop), room);
    done.heater = MAX(0, lack - done.pumped);
    done.charge = done.pumped + done.heater - lack;
    return done;
}

static void begin(device_t *device, int32_t slot)
{
    heat_pump_t *pump = (heat_pump_t *)device;
    heat_need_t need = need_in(pump, slot, slot);
    heating_t least = run(pump, need, 0);
    pump->slot = slot;
    pump->pump_due = least.drawn;
    pump->flexibility = (flexibility_t){true, least.drawn + least.heater,
                                        run(pump, need, ENERGY_MAX).drawn - least.drawn};
}

static flexibility_t flexibility(const device_t *device)
{
    return ((const heat_pump_t *)device)->flexibility;
}

static energy_t apply(device_t *device, energy_t flow)
{
    heat_pump_t *pump = (heat_pump_t *)device;
    pump->done = run(pump, need_in(pump, NOW_HINDSIGHT, pump->slot), pump->pump_due + flow);
    device->storage.charge = pump->done.charge;
    return pump->done.drawn + pump->done.heater;
}

static void report(const device_t *device, reading_t *reading)
{
    reading->heating = ((const heat_pump_t *)device)->done;
    reading->heating.baseline_charge = UNKNOWN;
}

static void foresee(const device_t *device, int32_t now, int32_t first, size_t count,
                    freedom_t *slots)
{
    const heat_pump_t *pump = (const heat_pump_t *)device;
    for (size_t i = 0; i < count; i++) {
        heat_need_t need = need_in(pump, now, first + (int32_t)i);
        slots[i] = freedom_of(&device->storage);
        slots[i].max_out = 0;
        slots[i].kept = pump->kept;
        slots[i].gain = need.cop;
        slots[i].drain = need.heat;
    }
}

static plan_bounds_t plan(const device_t *device, int32_t slot, int32_t first, int32_t)
{
    plan_bounds_t bounds = plan_bounds_of(&device->storage, slot == first);
    bounds.max_out = 0;
    return bounds;
}

const device_kind_t heat_pump_device = {
    .keys = {"heat_pump", fields, &defaults, sizeof defaults},
    .is_given = is_given,
    .finish = finish,
    .size = sizeof(heat_pump_t),
    .init = init,
    .begin = begin,
    .flexibility = flexibility,
    .apply = apply,
    .report = report,
    .foresee = foresee,
    .plan = plan,
    .consumes = true,
    .heats = true,
    .charge_at = offsetof(reading_t, heating.charge),
    .baseline_charge_at = offsetof(reading_t, heating.baseline_charge),
};
