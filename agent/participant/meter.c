#include "agent/participant/meter.h"

#include "agent/participant/forecast.h"
#include "common/base/heap.h"
#include "common/base/random.h"
#include "common/input/meter/registers.h"

typedef struct {
    measurement_t measured;
    uint64_t number; /* of a slot's line, in the order added; 0 if it comes from counters */
} queued_t;

static bool is_before(const queued_t *a, const queued_t *b)
{
    return a->measured.slot != b->measured.slot ? a->measured.slot < b->measured.slot
                                                : a->number < b->number;
}

DEFINE_HEAP(backlog, queued_t, is_before)

/* Of a reading that the exchange has. */
typedef struct {
    uint64_t fingerprint;   /* of what was measured; 0 if it has none */
    energy_t baseline_lead; /* how much more the baseline drew, or UNKNOWN */
} held_t;

/* The newest of one kind that has been measured. */
typedef struct {
    bool fresh;
    int32_t slot;
    int64_t value;
} latest_t;

struct meter {
    const timing_t *time;
    const participant_spec_t *spec;
    planned_fn *announce;
    void *context;
    backlog_t backlog; /* the slots' lines that have not been due yet */
    uint64_t added;
    registers_t *registers; /* nullptr until a line has counters */

    VEC(held_t) held; /* by slot */
    int32_t resumed_slot, held_from;
    uint64_t resumed_number; /* of the first line for `resumed_slot` */
    reading_t resumed_reading;

    forecast_t forecast;
    planned_t *plans; /* a ring like the forecast's */
    int32_t last_plan;

    measurement_t last; /* that was learned */
    latest_t charges[DEVICE_KINDS], car, following;
};

meter_t *meter_new(const timing_t *time, const participant_spec_t *spec, planned_fn *announce,
                   void *context)
{
    meter_t *meter = mem_new(meter_t, 1);
    latest_t none = {.slot = INT32_MIN, .value = UNKNOWN};
    *meter = (meter_t){.time = time,
                       .spec = spec,
                       .announce = announce,
                       .context = context,
                       .resumed_slot = -1,
                       .forecast = forecast_new(time),
                       .last_plan = -1,
                       .last.slot = INT32_MIN,
                       .car = none,
                       .following = none};
    meter->plans = mem_new(planned_t, (size_t)meter->forecast.span);
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++)
        meter->charges[kind] = none;
    return meter;
}

void meter_free(meter_t *meter)
{
    if (!meter)
        return;
    vec_free(&meter->backlog);
    registers_free(meter->registers);
    vec_free(&meter->held);
    forecast_free(&meter->forecast);
    free(meter->plans);
    free(meter);
}

void meter_add(meter_t *meter, const meter_line_t *line, err_t *notes)
{
    if (line->has_counters) {
        if (!meter->registers)
            meter->registers = registers_new(meter->time, -meter->forecast.span);
        registers_add(meter->registers, line, notes);
        return;
    }
    queued_t queued = {.number = ++meter->added};
    int64_t slot = (line->instant - meter->time->start) / (meter->time->slot_ms / 1000);
    ASSERT(measurement_of((int32_t)slot, line->of, &queued.measured, &(meter_column_t){}));
    backlog_push(&meter->backlog, queued);
}

/* ---- What the exchange has ---- */

static void put_energies(reading_t *reading, const measurement_t *measured)
{
    reading->net = measured->net;
    reading->imported = measured->imported;
    reading->demand = measured->demand;
    reading->generation = measured->generation;
}

/* Registers of which only one has moved say no more than their net. */
static uint64_t fingerprint_of(const reading_t *reading)
{
    return hash_pair(hash_pair((uint64_t)reading->net, (uint64_t)reading_imported(reading)),
                     hash_pair((uint64_t)reading->demand, (uint64_t)reading->generation)) |
           1;
}

void meter_hold(meter_t *meter, int32_t slot, const reading_t *reading)
{
    if (slot < 0 || slot >= meter->time->slots)
        return;
    bool has_baseline = reading->baseline != UNKNOWN && llabs(reading->baseline) <= ENERGY_MAX &&
                        reading->net != UNKNOWN && llabs(reading->net) <= ENERGY_MAX;
    *vec_reach(&meter->held, (size_t)slot) = (held_t){
        fingerprint_of(reading), has_baseline ? reading->baseline - reading->net : UNKNOWN};
}

void meter_resume(meter_t *meter, int32_t slot, const reading_t *reading, int32_t held_from)
{
    meter->resumed_slot = slot;
    meter->resumed_reading = *reading;
    meter->held_from = MIN(held_from, slot);
    meter_hold(meter, slot, reading);
    meter->resumed_number = 0;
    vec_each (queued, &meter->backlog)
        if (queued->measured.slot == slot &&
            (!meter->resumed_number || queued->number < meter->resumed_number))
            meter->resumed_number = queued->number;
}

static held_t held_for(const meter_t *meter, int32_t slot)
{
    bool has = slot >= 0 && (size_t)slot < meter->held.n && meter->held.at[slot].fingerprint;
    return has ? meter->held.at[slot] : (held_t){0, UNKNOWN};
}

static bool is_news(const meter_t *meter, const queued_t *queued)
{
    const measurement_t *measured = &queued->measured;
    held_t held = held_for(meter, measured->slot);
    reading_t reading = reading_unknown();
    put_energies(&reading, measured);
    if (held.fingerprint)
        return held.fingerprint != fingerprint_of(&reading);
    return !measured->withdrawn &&
           (measured->slot >= meter->held_from || queued->number > meter->resumed_number);
}

/* ---- Plans, and what became of them ---- */

void meter_note_plan(meter_t *meter, planned_t plan)
{
    meter->plans[forecast_index(&meter->forecast, plan.slot)] = plan;
    meter->last_plan = plan.slot;
    meter->announce(meter->context, meter->spec, &plan);
}

const planned_t *meter_plan(const meter_t *meter, int32_t slot)
{
    const planned_t *plan = &meter->plans[forecast_index(&meter->forecast, slot)];
    return slot >= 0 && slot <= meter->last_plan && plan->slot == slot ? plan : nullptr;
}

static void update(latest_t *latest, int32_t slot, int64_t value)
{
    if (value != UNKNOWN && slot >= latest->slot)
        *latest =
            (latest_t){latest->fresh || slot > latest->slot || value != latest->value, slot, value};
}

static void learn(meter_t *meter, const devices_t *devices, const measurement_t *measured)
{
    int32_t slot = measured->slot;
    followed_t followed =
        followed_in(devices, meter_plan(meter, slot),
                    meter->last.slot == slot - 1 ? &meter->last : nullptr, measured);
    forecast_learn(&meter->forecast, (past_use_t){!measured->withdrawn, slot, followed.use});
    meter->last = *measured;
    update(&meter->car, slot, measured->ev_present);
    if (followed.following != FOLLOWED_UNCLEAR && !measured->withdrawn)
        update(&meter->following, slot, followed.following == FOLLOWED_YES);
    /* The exchange has given back charges that are newer than those of earlier slots. */
    for (size_t kind = 0;
         (meter->resumed_slot < 0 || slot >= meter->resumed_slot) && kind < DEVICE_KINDS; kind++)
        update(&meter->charges[kind], slot, measured_charge(devices->at[kind], kind, measured));
}

/* The baseline differs from the meter as the two plans did, unless the devices ignore their plans.
 */
static reading_t reading_of(const meter_t *meter, const measurement_t *measured)
{
    const planned_t *plan = meter_plan(meter, measured->slot);
    held_t held = held_for(meter, measured->slot);
    reading_t reading = plan                                    ? plan->expected
                        : measured->slot == meter->resumed_slot ? meter->resumed_reading
                                                                : reading_unknown();
    energy_t lead = held.baseline_lead;
    if (plan && lead == UNKNOWN)
        lead = meter_storage_follows(meter) ? reading.baseline - reading.net : 0;
    reading.baseline =
        lead == UNKNOWN ? UNKNOWN : CLAMP(measured->net + lead, -ENERGY_MAX, ENERGY_MAX);
    put_energies(&reading, measured);
    if (measured->charge != UNKNOWN)
        reading.charge = measured->charge;
    if (measured->ev_charge != UNKNOWN || measured->ev_present == 0 ||
        !meter_storage_follows(meter))
        reading.ev_charge = measured->ev_charge;
    return reading;
}

static bool take_measurement(meter_t *meter, int32_t last_slot, queued_t *next)
{
    backlog_t *backlog = &meter->backlog;
    while (backlog->n && backlog->at[0].measured.slot <= last_slot) {
        *next = backlog_pop(backlog);
        if (!backlog->n || backlog->at[0].measured.slot != next->measured.slot)
            return true; /* otherwise its correction is here already */
    }
    next->number = 0;
    return meter->registers && registers_take(meter->registers, last_slot, &next->measured);
}

bool meter_take_due(meter_t *meter, const devices_t *devices, int32_t open_slot, int32_t *slot,
                    reading_t *reading)
{
    for (queued_t next; take_measurement(meter, open_slot - READING_DELAY, &next);) {
        *slot = next.measured.slot;
        learn(meter, devices, &next.measured);
        if (*slot >= 0 && *slot < meter->time->slots && is_news(meter, &next)) {
            *reading = reading_of(meter, &next.measured);
            meter_hold(meter, *slot, reading);
            return true;
        }
    }
    return false;
}

bool meter_take_charge(meter_t *meter, size_t kind, int32_t *slot, energy_t *charge)
{
    latest_t latest = meter->charges[kind];
    meter->charges[kind].fresh = false;
    *slot = latest.slot;
    *charge = latest.value;
    return latest.fresh;
}

bool meter_sees_car(const meter_t *meter, bool *present)
{
    *present = meter->car.value == 1;
    return meter->car.value != UNKNOWN;
}

bool meter_storage_follows(const meter_t *meter)
{
    return meter->following.value != 0;
}

bool meter_forecast(const meter_t *meter, int32_t slot, energy_t *use)
{
    return forecast_use(&meter->forecast, slot, use);
}
