/* An electric vehicle: a battery that comes and goes, and must leave with a certain charge. */

#include "common/base/random.h"
#include "common/device/device.h"

/* ---- Its keys ---- */

/* Seconds after midnight on the wall clock. */
typedef struct {
    int64_t arrive, depart;
} ev_hours_t;

/* For `arrive`: it does not come on such a day. */
enum { EV_NEVER = FIELD_NO_CLOCK };

typedef struct {
    energy_t capacity;
    energy_t power; /* in an hour */
    ratio_t efficiency, min_soc, arrival_soc, departure_soc, midnight_soc;
    bool v2g;
    price_t wear;
    int habit; /* that fills in the hours, or -1 */
    ev_hours_t weekday, weekend;
    int64_t spread_ms; /* by which each time may be earlier or later */
} ev_spec_t;

#define CLOCK(hour, minute) ((hour) * HOUR + (minute) * MINUTE)

static const char *const habit_names[] = {"home", "work", nullptr};

/* "Charge near home" and "charge near work" (Hashemipour et al. 2021, section 4.4). The paper
 * describes them but gives no hours. */
static const struct {
    ev_hours_t weekday, weekend;
    int64_t spread_ms;
} habits[] = {
    {{CLOCK(18, 0), CLOCK(7, 30)}, {CLOCK(17, 0), CLOCK(10, 0)}, INT64_C(1000) * 45 * MINUTE},
    {{CLOCK(8, 30), CLOCK(17, 0)}, {EV_NEVER, UNSET}, INT64_C(1000) * 30 * MINUTE},
};

static const field_t fields[] = {
    {"ev_kwh", FIELD_ENERGY(ev_spec_t, capacity)},
    {"ev_kw", FIELD_ENERGY(ev_spec_t, power)},
    {"ev_efficiency", FIELD_RATIO(ev_spec_t, efficiency, 0.01, 1)},
    {"ev_min_soc", FIELD_RATIO(ev_spec_t, min_soc, 0, 1)},
    {"ev_arrival_soc", FIELD_RATIO(ev_spec_t, arrival_soc, 0, 1)},
    {"ev_departure_soc", FIELD_RATIO(ev_spec_t, departure_soc, 0, 1)},
    {"ev_midnight_soc", FIELD_RATIO(ev_spec_t, midnight_soc, 0, 1)},
    {"ev_v2g", FIELD(flag, ev_spec_t, v2g)},
    {"ev_wear", FIELD_IN(amount, ev_spec_t, wear, 0, LIMIT_PRICE_CT), .unit = CT_PER_KWH},
    {"ev_habit", FIELD_CHOICE(ev_spec_t, habit, habit_names)},
    {"ev_arrive", FIELD(clock, ev_spec_t, weekday.arrive)},
    {"ev_depart", FIELD(clock, ev_spec_t, weekday.depart)},
    {"ev_weekend_arrive", FIELD(clock, ev_spec_t, weekend.arrive), .min = EV_NEVER},
    {"ev_weekend_depart", FIELD(clock, ev_spec_t, weekend.depart)},
    {"ev_spread", FIELD_IN(duration, ev_spec_t, spread_ms, 0, 6000. * HOUR)},
    {},
};

static const ev_spec_t defaults = {
    .power = UNSET,
    .efficiency = RATIO_ONE * 95 / 100,
    .min_soc = UNSET,
    .arrival_soc = RATIO_ONE * 3 / 10,
    .departure_soc = RATIO_ONE,
    .midnight_soc = UNSET,
    .habit = -1,
    .weekday = {UNSET, UNSET},
    .weekend = {UNSET, UNSET},
    .spread_ms = UNSET,
};

static bool is_given(const void *spec, const participant_spec_t *)
{
    return ((const ev_spec_t *)spec)->capacity > 0;
}

static void fill(int64_t *value, int64_t fallback)
{
    if (*value == UNSET)
        *value = fallback;
}

/* What is written wins over the habit, on weekends too. */
static void fill_hours(ev_spec_t *ev)
{
    if (ev->habit >= 0) {
        if (ev->weekday.arrive == UNSET || habits[ev->habit].weekend.arrive == EV_NEVER)
            fill(&ev->weekend.arrive, habits[ev->habit].weekend.arrive);
        if (ev->weekday.depart == UNSET)
            fill(&ev->weekend.depart, habits[ev->habit].weekend.depart);
        fill(&ev->weekday.arrive, habits[ev->habit].weekday.arrive);
        fill(&ev->weekday.depart, habits[ev->habit].weekday.depart);
        fill(&ev->spread_ms, habits[ev->habit].spread_ms);
    }
    fill(&ev->weekend.arrive, ev->weekday.arrive);
    fill(&ev->weekend.depart, ev->weekday.depart);
    fill(&ev->spread_ms, 0);
}

static bool finish(void *spec, const participant_spec_t *participant, err_t *err)
{
    ev_spec_t *ev = spec;
    fill_hours(ev);
    ratio_t lowest = MIN(ev->arrival_soc, ev->departure_soc);
    fill(&ev->min_soc, MIN(RATIO_ONE / 10, lowest));
    fill(&ev->midnight_soc, ev->arrival_soc);

    bool ok = true;
    if (ev->power == UNSET)
        ok =
            err_at(err, participant->place, "%s has ev_kwh, and so needs ev_kw", participant->name);
    if (ev->weekday.arrive == UNSET || ev->weekday.depart == UNSET)
        ok = err_at(err, participant->place,
                    "%s has ev_kwh, and so needs ev_arrive and ev_depart, or ev_habit",
                    participant->name);
    if (ev->min_soc > lowest)
        ok = err_at(err, participant->place, "%s: ev_min_soc is above ev_%s_soc", participant->name,
                    lowest == ev->arrival_soc ? "arrival" : "departure");
    return ok;
}

/* ---- Its stays. They depend on the seed, the participant's name and the date. ---- */

enum { SATURDAY = 5 };
/* How far ahead a run without an end is checked: a year, with its changes of the clocks. */
enum { OPEN_ENDED_DAYS = 372 };

/* The whole slots between an arrival and the departure after it: `first` and up to `end`. The run
 * may begin or end in between. */
typedef struct {
    int64_t first, end;
} stay_t;

typedef struct {
    device_t device;
    const scenario_t *scenario;
    const participant_spec_t *participant;
    const ev_spec_t *spec;
    energy_t arrival, departure; /* the charges */
    stay_t stay;                 /* that is under way, or else the next */
    int64_t day;                 /* of its arrival, counted from 1970 */
    flexibility_t flexibility;   /* in the slot that it has begun */
    bool seen, seen_present;     /* by a real meter, whose word counts instead of its hours */
} ev_t;

static const ev_hours_t *hours_on(const ev_t *ev, int64_t day)
{
    const ev_spec_t *spec = ev->spec;
    return calendar_date(day * DAY).weekday >= SATURDAY ? &spec->weekend : &spec->weekday;
}

/* The instant of an arrival or a departure, moved by its draw from the spread. */
static int64_t instant_of(const ev_t *ev, int64_t day, bool arrival)
{
    const ev_hours_t *hours = hours_on(ev, day);
    uint64_t seed = hash_pair((uint64_t)ev->scenario->seed, hash_text(ev->participant->name));
    random_t random = {hash_pair(seed, (uint64_t)(2 * day + arrival))};
    int64_t spread = ev->spec->spread_ms / 1000;
    int64_t instants[2];
    zone_instants(&ev->scenario->time.zone, day * DAY + (arrival ? hours->arrive : hours->depart),
                  instants);
    return instants[0] - spread + (int64_t)random_below(&random, (uint64_t)(2 * spread + 1));
}

/* The stay that begins on `day`. One that lasts the night ends at the next day's time of departure,
 * and with that day's arrival at the latest. False if the EV does not come. */
static bool stay_on(const ev_t *ev, int64_t day, stay_t *stay)
{
    const ev_hours_t *hours = hours_on(ev, day);
    if (hours->arrive == EV_NEVER)
        return false;
    int64_t arrival = instant_of(ev, day, true);
    int64_t departure = instant_of(ev, day + (hours->depart <= hours->arrive), false);
    if (hours_on(ev, day + 1)->arrive != EV_NEVER)
        departure = MIN(departure, instant_of(ev, day + 1, true));
    const timing_t *time = &ev->scenario->time;
    int64_t slot_s = time->slot_ms / 1000;
    stay->first = -divide_down(time->start - arrival, slot_s);
    stay->end = MAX(stay->first, divide_down(departure - time->start, slot_s));
    return true;
}

static void next_stay(ev_t *ev)
{
    do
        ev->day++;
    while (!stay_on(ev, ev->day, &ev->stay));
}

/* ---- Its charge ---- */

/* What a slot at full power adds to the charge. */
static energy_t full_gain(const ev_t *ev)
{
    return storage_gain(&ev->device.storage, ev->device.storage.slot_flow);
}

/* The least charge with which `slot` may begin. */
static energy_t least_charge(const ev_t *ev, int64_t slot)
{
    return MAX(ev->device.storage.floor, ev->departure - (ev->stay.end - slot) * full_gain(ev));
}

/* The least flow that adds `gain` to the charge, as far as the power allows. */
static energy_t flow_for(const ev_t *ev, energy_t gain)
{
    return CLAMP(-divide_down(-gain * RATIO_ONE, ev->device.storage.efficiency), 0,
                 ev->device.storage.slot_flow);
}

/* The charge that it is taken to have as `slot` of its stay begins, where a run or a day's plan
 * cuts the stay: ev_midnight_soc, or the nearest that fits both its arrival and its departure. */
static energy_t handover_charge(const ev_t *ev, int64_t slot)
{
    const ev_spec_t *spec = ev->spec;
    int64_t elapsed = MAX(0, slot - ev->stay.first);
    energy_t full_loss = spec->v2g ? ev->device.storage.slot_flow : 0;
    energy_t low = MAX(least_charge(ev, slot), ev->arrival - elapsed * full_loss);
    energy_t high = MIN(MAX(ev->arrival, ev->departure), ev->arrival + elapsed * full_gain(ev));
    return CLAMP(units_scale(spec->capacity, spec->midnight_soc), low, high);
}

static void init(device_t *device, const void *spec, const scenario_t *scenario,
                 const participant_spec_t *participant, int32_t slot)
{
    ev_t *ev = (ev_t *)device;
    const ev_spec_t *keys = spec;
    const timing_t *time = &scenario->time;
    device->storage = storage_new(&(storage_spec_t){keys->capacity, keys->power, keys->efficiency,
                                                    keys->min_soc, .wear = keys->wear},
                                  time->slot_ms);
    ev->scenario = scenario;
    ev->participant = participant;
    ev->spec = keys;
    ev->arrival = units_scale(keys->capacity, keys->arrival_soc);
    ev->departure = units_scale(keys->capacity, keys->departure_soc);
    /* No stay from three days before, or earlier, is still under way. */
    ev->day = divide_down(zone_local(&time->zone, timing_slot_start(time, slot)), DAY) - 3;
    ev->stay = (stay_t){INT64_MIN, INT64_MIN};
    while (ev->stay.end <= slot && ev->stay.first < slot)
        next_stay(ev);
    device->storage.charge = handover_charge(ev, slot);
}

/* Whether it can reach its departure charge in each of its stays. */
static bool check(device_t *device, err_t *err)
{
    ev_t *ev = (ev_t *)device;
    const timing_t *time = &ev->scenario->time;
    int64_t last_day = time->open_ended ? ev->day + OPEN_ENDED_DAYS : INT64_MAX;
    for (; ev->stay.first < time->slots && ev->day <= last_day; next_stay(ev)) {
        int64_t slots = ev->stay.end - ev->stay.first;
        if (ev->arrival + slots * full_gain(ev) < ev->departure)
            return err_at(
                err, ev->participant->place,
                "%s: the EV cannot reach its departure charge: it needs %s kWh, but its "
                "stay of %g h from %s adds at most %s kWh; raise ev_kw or "
                "ev_arrival_soc, or lower ev_departure_soc",
                ev->participant->name, units_format(ev->departure - ev->arrival, KWH).text,
                units_in(slots * time->slot_ms / 1000, HOUR),
                calendar_format(&time->zone, timing_slot_start(time, ev->stay.first)).text,
                units_format(slots * full_gain(ev), KWH).text);
    }
    return true;
}

/* An arrival sets the charge. */
static void begin(device_t *device, int32_t slot)
{
    ev_t *ev = (ev_t *)device;
    storage_t *storage = &device->storage;
    while (ev->stay.end <= slot)
        next_stay(ev);
    flexibility_t *now = &ev->flexibility;
    *now = (flexibility_t){.present = ev->seen ? ev->seen_present : slot >= ev->stay.first};
    if (ev->seen ? !ev->seen_present : slot <= ev->stay.first)
        storage->charge = ev->arrival;
    if (!now->present)
        return;

    /* It takes no more than it is to leave with: the rest would be paid for and driven away. */
    energy_t least = least_charge(ev, slot + 1);
    now->due = flow_for(ev, least - storage->charge);
    now->can_take = flow_for(ev, MAX(ev->arrival, ev->departure) - storage->charge) - now->due;
    if (ev->spec->v2g)
        now->can_give =
            CLAMP(units_scale(storage->charge - least, storage->efficiency), 0, storage->slot_flow);
}

static flexibility_t flexibility(const device_t *device)
{
    return ((const ev_t *)device)->flexibility;
}

static energy_t apply(device_t *device, energy_t flow)
{
    flow += flexibility(device).due;
    device->storage.charge += storage_gain(&device->storage, flow);
    return flow;
}

/* What a real meter has seen holds for the rest of this stay. The later ones go by its hours. */
static void foresee(const device_t *device, int32_t, int32_t first, size_t count, freedom_t *slots)
{
    ev_t ev = *(const ev_t *)device;
    if (ev.flexibility.present)
        ev.stay.first = MIN(ev.stay.first, first);
    else if (ev.stay.first <= first)
        next_stay(&ev);
    for (size_t i = 0; i < count; i++) {
        int64_t slot = first + (int64_t)i;
        while (ev.stay.end <= slot)
            next_stay(&ev);
        slots[i] = freedom_of(&device->storage);
        slots[i].present = slot >= ev.stay.first;
        slots[i].begins = slot == ev.stay.first && i > 0;
        slots[i].start = ev.arrival;
        slots[i].max_out = ev.spec->v2g ? slots[i].max_out : 0;
        slots[i].low = least_charge(&ev, slot + 1);
        slots[i].high = MAX(ev.arrival, ev.departure);
    }
}

/* One that is there outside its hours is taken to stay until its next departure. */
static void see(device_t *device, bool present)
{
    ev_t *ev = (ev_t *)device;
    ev->seen = true;
    ev->seen_present = present;
}

static bool gives_back(const void *spec)
{
    return ((const ev_spec_t *)spec)->v2g;
}

/* All that it gives, or does not take, below its departure charge comes back from the grid at
 * worst, in the dearest slot that is left of its stay, and with the losses of both ways. */
static debt_t debt(const device_t *device, int32_t slot, energy_t flow)
{
    const ev_t *ev = (const ev_t *)device;
    const storage_t *storage = &device->storage;
    if (!ev->spec->v2g)
        return (debt_t){0, -PRICE_MAX};
    const scenario_t *scenario = ev->scenario;
    const participant_spec_t *owner = ev->participant;
    bool varies = !profile_is_constant(&scenario_tariff(scenario, owner, slot)->import_price) ||
                  scenario->later_terms.n || owner->next;
    int64_t end = varies ? MIN(ev->stay.end, scenario->time.slots) : 0;
    price_t dearest = scenario_import_price(scenario, owner, slot + 1 < end ? slot + 1 : slot);
    for (int32_t later = slot + 2; later < end; later++)
        dearest = MAX(dearest, scenario_import_price(scenario, owner, later));
    for (int way = 0; way < 2 && dearest > 0; way++)
        dearest = MIN(PRICE_MAX, -divide_down(-dearest * RATIO_ONE, storage->efficiency));

    energy_t spare = units_scale(MAX(0, storage->charge - ev->departure), storage->efficiency);
    energy_t offered = ev->flexibility.can_give + flow;
    return (debt_t){spare ? CLAMP(ev->flexibility.can_give - spare, 0, offered) : offered, dearest};
}

/* Equations 13-17 of Hashemipour et al. 2021. A stay that lasts past the plan's end is cut at a
 * fixed charge, from which the next plan goes on. */
static plan_bounds_t plan(const device_t *device, int32_t slot, int32_t first, int32_t end)
{
    const ev_t *ev = (const ev_t *)device;
    plan_bounds_t bounds =
        plan_bounds_of(&device->storage, slot == first || slot == ev->stay.first);
    if (!ev->spec->v2g)
        bounds.max_out = 0;
    if (slot + 1 == ev->stay.end) {
        bounds.low = ev->departure;
        bounds.high = MAX(ev->arrival, ev->departure);
    } else if (slot + 1 == end) {
        bounds.low = bounds.high = handover_charge(ev, slot + 1);
    }
    return bounds;
}

const device_kind_t ev_device = {
    .keys = {"ev", fields, &defaults, sizeof defaults},
    .is_given = is_given,
    .finish = finish,
    .size = sizeof(ev_t),
    .init = init,
    .check = check,
    .begin = begin,
    .flexibility = flexibility,
    .apply = apply,
    .foresee = foresee,
    .see = see,
    .debt = debt,
    .gives_back = gives_back,
    .plan = plan,
    .consumes = true,
    .charge_at = offsetof(reading_t, ev_charge),
    .baseline_charge_at = offsetof(reading_t, ev_baseline_charge),
};
