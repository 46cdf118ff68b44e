#include "common/device/ev.h"

#include "common/base/random.h"

enum { SATURDAY = 5 };
/* How far ahead a run without an end is checked: a year, with its changes of the clocks. */
enum { OPEN_ENDED_DAYS = 372 };

static const ev_hours_t *hours_on(const ev_t *ev, int64_t day)
{
    const ev_spec_t *spec = &ev->spec->ev;
    return calendar_date(day * DAY).weekday >= SATURDAY ? &spec->weekend : &spec->weekday;
}

/* The instant of an arrival or a departure, moved by its draw from the spread. */
static int64_t instant_of(const ev_t *ev, int64_t day, bool arrival)
{
    const ev_hours_t *hours = hours_on(ev, day);
    uint64_t seed = hash_pair((uint64_t)ev->scenario->seed, hash_text(ev->spec->name));
    random_t random = {hash_pair(seed, (uint64_t)(2 * day + arrival))};
    int64_t spread = ev->spec->ev.spread_ms / 1000;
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
    stay->first = -units_divide(time->start - arrival, slot_s);
    stay->end = MAX(stay->first, units_divide(departure - time->start, slot_s));
    return true;
}

static void next_stay(ev_t *ev)
{
    do
        ev->day++;
    while (!stay_on(ev, ev->day, &ev->stay));
}

/* What a slot at full power adds to the charge. */
static energy_t full_gain(const ev_t *ev)
{
    return battery_gain(&ev->battery, ev->battery.slot_flow);
}

/* The least charge with which `slot` may begin. */
static energy_t least_charge(const ev_t *ev, int64_t slot)
{
    return MAX(ev->battery.floor, ev->departure - (ev->stay.end - slot) * full_gain(ev));
}

/* The least flow that adds `gain` to the charge, as far as the power allows. */
static energy_t flow_for(const ev_t *ev, energy_t gain)
{
    return CLAMP(-units_divide(-gain * RATIO_ONE, ev->battery.efficiency), 0,
                 ev->battery.slot_flow);
}

energy_t ev_handover(const ev_t *ev, int64_t slot)
{
    const ev_spec_t *spec = &ev->spec->ev;
    int64_t elapsed = MAX(0, slot - ev->stay.first);
    energy_t full_loss = spec->v2g ? ev->battery.slot_flow : 0;
    energy_t low = MAX(least_charge(ev, slot), ev->arrival - elapsed * full_loss);
    energy_t high = MIN(MAX(ev->arrival, ev->departure), ev->arrival + elapsed * full_gain(ev));
    return CLAMP(units_scale(spec->capacity, spec->midnight_soc), low, high);
}

ev_t ev_new(const scenario_t *scenario, const participant_spec_t *spec, int32_t slot)
{
    const ev_spec_t *own = &spec->ev;
    if (own->capacity == 0)
        return (ev_t){0};
    const timing_t *time = &scenario->time;
    const battery_spec_t battery = {own->capacity, own->power, own->efficiency, own->min_soc};
    ev_t ev = {
        .scenario = scenario,
        .spec = spec,
        .battery = battery_new(&battery, time->slot_ms),
        .arrival = units_scale(own->capacity, own->arrival_soc),
        .departure = units_scale(own->capacity, own->departure_soc),
        /* No stay from that day or before is still under way. */
        .day = units_divide(zone_local(&time->zone, timing_slot_start(time, slot)), DAY) - 3,
        .stay = {INT64_MIN, INT64_MIN},
    };
    while (ev.stay.end <= slot && ev.stay.first < slot)
        next_stay(&ev);
    ev.battery.charge = ev_handover(&ev, slot);
    return ev;
}

bool ev_check(const scenario_t *scenario, const participant_spec_t *spec, err_t *err)
{
    ev_t ev = ev_new(scenario, spec, 0);
    if (!ev.spec)
        return true;
    if (ev.battery.slot_flow * 4 > ENERGY_MAX)
        return err_at(err, spec->place, "%s: ev_kw is above %d kWh in a slot", spec->name,
                      LIMIT_ENERGY_KWH / 4);
    const timing_t *time = &scenario->time;
    int64_t last_day = time->open_ended ? ev.day + OPEN_ENDED_DAYS : INT64_MAX;
    for (; ev.stay.first < time->slots && ev.day <= last_day; next_stay(&ev)) {
        int64_t slots = ev.stay.end - ev.stay.first;
        if (ev.arrival + slots * full_gain(&ev) < ev.departure)
            return err_at(err, spec->place,
                          "%s: the EV cannot reach its departure charge: it needs %s kWh, but its "
                          "stay of %g h from %s adds at most %s kWh; raise ev_kw or "
                          "ev_arrival_soc, or lower ev_departure_soc",
                          spec->name, units_format(ev.departure - ev.arrival, KWH).text,
                          units_in(slots * time->slot_ms / 1000, HOUR),
                          calendar_format(&time->zone, timing_slot_start(time, ev.stay.first)).text,
                          units_format(slots * full_gain(&ev), KWH).text);
    }
    return true;
}

void ev_begin(ev_t *ev, int32_t slot)
{
    if (!ev->spec)
        return;
    while (ev->stay.end <= slot)
        next_stay(ev);
    ev->present = slot >= ev->stay.first;
    ev->due = ev->can_take = ev->can_give = 0;
    battery_t *battery = &ev->battery;
    if (slot <= ev->stay.first)
        battery->charge = ev->arrival;
    if (!ev->present)
        return;
    /* It takes no more than it is to leave with: the rest would be paid for and driven away. */
    energy_t least = least_charge(ev, slot + 1);
    ev->due = flow_for(ev, least - battery->charge);
    ev->can_take = flow_for(ev, MAX(ev->arrival, ev->departure) - battery->charge) - ev->due;
    if (ev->spec->ev.v2g)
        ev->can_give =
            CLAMP(units_scale(battery->charge - least, battery->efficiency), 0, battery->slot_flow);
}

energy_t ev_own_flow(const ev_t *ev, energy_t surplus)
{
    return CLAMP(surplus, -ev->can_give, ev->can_take);
}

void ev_apply(ev_t *ev, energy_t flow)
{
    ASSERT(ev_own_flow(ev, flow) == flow);
    if (ev->present)
        ev->battery.charge += battery_gain(&ev->battery, ev->due + flow);
}
