#include "agent/participant/meter.h"

#include "common/base/heap.h"

/* How far back the forecast looks. */
enum { HISTORY_DAYS = 7 };

/* A departure from the usual counts half after this long. */
enum { HALF_WEIGHT_MS = 30 * MINUTE * 1000 };

typedef struct {
    measurement_t measured;
    uint64_t number; /* in the order added */
} queued_t;

static bool is_before(const queued_t *a, const queued_t *b)
{
    return a->measured.slot != b->measured.slot ? a->measured.slot < b->measured.slot
                                                : a->number < b->number;
}

DEFINE_HEAP(backlog, queued_t, is_before)

/* Load less generation in a slot. */
typedef struct {
    bool known;
    int32_t slot;
    energy_t net;
} use_t;

struct meter {
    const timing_t *time;
    const participant_spec_t *spec;
    planned_fn *announce;
    void *context;
    backlog_t backlog; /* what has not been due yet */
    uint64_t added;
    int32_t resumed_slot;
    uint64_t resumed_number; /* up to these two, the exchange has the readings */

    int32_t day, span; /* slots in a day, and in each of the two rings */
    use_t *uses;
    planned_t *plans;
    int32_t last_plan;
    use_t newest;

    bool fresh_charge;
    int32_t charge_slot;
    energy_t charge;
};

meter_t *meter_new(const timing_t *time, const participant_spec_t *spec, planned_fn *announce,
                   void *context)
{
    meter_t *meter = mem_new(meter_t, 1);
    int32_t day = (int32_t)MAX(1, (int64_t)DAY * 1000 / time->slot_ms);
    int32_t span = (HISTORY_DAYS + 1) * day + READING_DELAY;
    *meter = (meter_t){.time = time,
                       .spec = spec,
                       .announce = announce,
                       .context = context,
                       .day = day,
                       .span = span,
                       .uses = mem_new(use_t, (size_t)span),
                       .plans = mem_new(planned_t, (size_t)span),
                       .last_plan = -1,
                       .charge_slot = INT32_MIN};
    return meter;
}

void meter_free(meter_t *meter)
{
    if (!meter)
        return;
    vec_free(&meter->backlog);
    free(meter->uses);
    free(meter->plans);
    free(meter);
}

static size_t ring_index(const meter_t *meter, int32_t slot)
{
    return (size_t)((slot % meter->span + meter->span) % meter->span);
}

void meter_add(meter_t *meter, measurement_t measured)
{
    backlog_push(&meter->backlog, (queued_t){measured, ++meter->added});
}

void meter_resume(meter_t *meter, int32_t slot)
{
    meter->resumed_slot = slot;
    meter->resumed_number = 0;
    vec_each (queued, &meter->backlog)
        if (queued->measured.slot == slot &&
            (!meter->resumed_number || queued->number < meter->resumed_number))
            meter->resumed_number = queued->number;
}

void meter_note_plan(meter_t *meter, planned_t plan)
{
    meter->plans[ring_index(meter, plan.slot)] = plan;
    meter->last_plan = plan.slot;
    meter->announce(meter->context, meter->spec, &plan);
}

const planned_t *meter_plan(const meter_t *meter, int32_t slot)
{
    const planned_t *plan = &meter->plans[ring_index(meter, slot)];
    return slot >= 0 && slot <= meter->last_plan && plan->slot == slot ? plan : NULL;
}

static void learn(meter_t *meter, const measurement_t *measured)
{
    const planned_t *plan = meter_plan(meter, measured->slot);
    use_t use = {true, measured->slot, measured->net - (plan ? plan->stored : 0)};
    if (measured->demand != UNKNOWN && measured->generation != UNKNOWN)
        use.net = measured->demand - measured->generation;
    use_t *kept = &meter->uses[ring_index(meter, use.slot)];
    if (!kept->known || kept->slot <= use.slot)
        *kept = use;
    if (!meter->newest.known || meter->newest.slot <= use.slot)
        meter->newest = use;
}

static void learn_charge(meter_t *meter, const measurement_t *measured)
{
    if (measured->charge != UNKNOWN && measured->slot >= meter->charge_slot) {
        meter->fresh_charge = true;
        meter->charge_slot = measured->slot;
        meter->charge = measured->charge;
    }
}

static reading_t reading_of(const meter_t *meter, const measurement_t *measured)
{
    const planned_t *plan = meter_plan(meter, measured->slot);
    reading_t reading = plan ? plan->expected : reading_unknown();
    if (plan)
        reading.baseline =
            CLAMP(measured->net + reading.baseline - reading.net, -ENERGY_MAX, ENERGY_MAX);
    reading.net = measured->net;
    reading.demand = measured->demand;
    reading.generation = measured->generation;
    if (measured->charge != UNKNOWN)
        reading.charge = measured->charge;
    return reading;
}

bool meter_take_due(meter_t *meter, int32_t open_slot, int32_t *slot, reading_t *reading)
{
    backlog_t *backlog = &meter->backlog;
    while (backlog->n && backlog->at[0].measured.slot <= open_slot - READING_DELAY) {
        queued_t next = backlog_pop(backlog);
        *slot = next.measured.slot;
        if (backlog->n && backlog->at[0].measured.slot == *slot)
            continue; /* its correction is here already */
        learn(meter, &next.measured);
        if (*slot <= meter->resumed_slot && next.number <= meter->resumed_number)
            continue; /* the exchange has it, and has given the charge back */
        learn_charge(meter, &next.measured);
        if (*slot >= 0 && *slot < meter->time->slots) {
            *reading = reading_of(meter, &next.measured);
            return true;
        }
    }
    return false;
}

bool meter_take_charge(meter_t *meter, int32_t *slot, energy_t *charge)
{
    bool fresh = meter->fresh_charge;
    meter->fresh_charge = false;
    *slot = meter->charge_slot;
    *charge = meter->charge;
    return fresh;
}

/* The mean of the same time on the days before `slot`. */
static bool usual_use(const meter_t *meter, int32_t slot, energy_t *mean)
{
    energy_t sum = 0;
    int count = 0;
    for (int days = 1; days <= HISTORY_DAYS; days++) {
        int32_t earlier = slot - days * meter->day;
        const use_t *use = &meter->uses[ring_index(meter, earlier)];
        if (use->known && use->slot == earlier) {
            sum += use->net;
            count++;
        }
    }
    *mean = count ? sum / count : 0;
    return count > 0;
}

bool meter_forecast(const meter_t *meter, int32_t slot, energy_t *net)
{
    const use_t *newest = &meter->newest;
    energy_t usual = 0;
    energy_t usual_then = 0;
    if (!newest->known)
        return false;
    if (!usual_use(meter, slot, &usual)) {
        usual = newest->net;
    } else if (usual_use(meter, newest->slot, &usual_then)) {
        int64_t age_ms = (slot - newest->slot) * meter->time->slot_ms;
        ratio_t weight = RATIO_ONE * HALF_WEIGHT_MS / (HALF_WEIGHT_MS + age_ms);
        usual += units_scale(newest->net - usual_then, weight);
    }
    /* A quarter, as for a series, so that it fits an order together with storage. */
    *net = CLAMP(usual, -ENERGY_MAX / 4, ENERGY_MAX / 4);
    return true;
}
