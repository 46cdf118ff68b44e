/* The devices are planned one after another, each against the net that those before it leave. A
 * device that must have its energy comes before the battery, which can then make up for it. */

#include "agent/control/lookahead.h"

#include <math.h>

#include "agent/control/prospects.h"

/* How often the range of a month's peak is cut to 62% of itself. */
enum { PEAK_CUTS = 10 };

typedef struct {
    const horizon_t *horizon;
    const devices_t *devices;
    size_t order[DEVICE_KINDS], count; /* the kinds that it has, as they are planned */
    freedom_t *freedom[DEVICE_KINDS];
    price_list_t *prices, *capped;
    double *nets;
    worth_t worths[DEVICE_KINDS];
    worth_scratch_t scratch;
} planner_t;

/* What is left as the horizon ends. A car must still buy what it lacks. What a house would lack in
 * as many slots again is worth just less than buying it. Any other stored energy is worth too much
 * to be fed in, and too little to be bought. */
static void value_the_rest(const horizon_t *horizon, const device_t *device, store_ahead_t *store)
{
    if (horizon->ends_run)
        return;
    double cheapest = PRICE_MAX, exports = 0, lack = 0;
    for (size_t t = 0; t < horizon->slots; t++) {
        cheapest = MIN(cheapest, (double)horizon->prices[t].import_price);
        exports += (double)horizon->prices[t].export_price;
        lack += (double)MAX(0, horizon->uses[t]);
    }
    double middle = (cheapest + MIN(exports / (double)horizon->slots, cheapest)) / 2;
    double gain = (double)store->freedom[horizon->slots - 1].gain * 1e-6;
    double wear = (double)device->storage.wear;
    if (device->kind->consumes) {
        store->last[1].worth = (device->kind->heats ? middle : cheapest) / gain;
    } else {
        store->last[0] = (stair_t){(MAX(middle, cheapest - 1) - wear) * gain, lack / gain};
        store->last[1].worth = (middle - wear) * gain;
    }
}

/* Of a kWh beyond the cap. It is more than a higher cap would cost, so a cap that is chosen holds.
 */
static price_t excess_price(const horizon_t *horizon)
{
    return 2 * horizon->peak_price;
}

/* Until a heat pump is planned, it is taken to make its heat as that is needed. A `sign` of -1
 * takes that out of the nets again. */
static void add_drain(planner_t *planner, size_t kind, double sign)
{
    const freedom_t *freedom = planner->freedom[kind];
    for (size_t t = 0; device_kinds[kind]->heats && t < planner->horizon->slots; t++)
        planner->nets[t] += sign * units_in(freedom[t].drain * RATIO_ONE, freedom[t].gain);
}

/* Plans all devices with the net kept to `cap`, where they can. Unless it `follows`, only their
 * worths are of use. Returns what the plan costs. */
static double plan_under(planner_t *planner, double cap, bool follows)
{
    const horizon_t *horizon = planner->horizon;
    bool is_capped = planner->capped && cap != INFINITY;
    const price_list_t *prices = is_capped ? planner->capped : planner->prices;
    for (size_t t = 0; t < horizon->slots; t++) {
        planner->nets[t] = (double)horizon->uses[t];
        if (!is_capped)
            continue;
        planner->capped[t] = planner->prices[t];
        prospects_cap(&planner->capped[t], cap, (double)excess_price(horizon));
    }
    size_t count = planner->count;
    ASSERT(count <= DEVICE_KINDS);
    for (size_t turn = 1; turn < count; turn++)
        add_drain(planner, planner->order[turn], 1);
    double cost = 0;
    for (size_t turn = 0; turn < count; turn++) {
        size_t kind = planner->order[turn];
        const device_t *device = planner->devices->at[kind];
        store_ahead_t store = {&device->storage, horizon->slots, planner->freedom[kind], prices};
        value_the_rest(horizon, device, &store);
        if (turn > 0)
            add_drain(planner, kind, -1);
        worth_find(&store, planner->nets, &planner->worths[kind], &planner->scratch);
        if (follows || turn + 1 < count)
            cost += worth_follow(&store, planner->nets, &planner->scratch);
    }
    for (size_t t = 0; horizon->peak_price && t < horizon->slots; t++)
        cost += prospects_cost(&prices[t], planner->nets[t]);
    return cost;
}

/* As if the rest of the month were like the horizon. */
static double month_cost(planner_t *planner, double cap)
{
    const horizon_t *horizon = planner->horizon;
    return horizon->peak_repeats * plan_under(planner, cap, true) +
           (double)horizon->peak_price * cap;
}

/* The highest net that is worth its charge, by a golden-section search. The month's peak so far is
 * paid for, and is the answer in most slots, so that is tried first. */
static double choose_cap(planner_t *planner, double peak)
{
    const double golden = 0.6180339887498949;
    plan_under(planner, INFINITY, true);
    double low = peak, high = peak;
    for (size_t t = 0; t < planner->horizon->slots; t++)
        high = MAX(high, planner->nets[t]);
    if (high == low || month_cost(planner, low) <= month_cost(planner, low + (high - low) / 100))
        return peak;
    double left = high - golden * (high - low), right = low + golden * (high - low);
    double left_cost = month_cost(planner, left), right_cost = month_cost(planner, right);
    for (int cut = 0; cut < PEAK_CUTS; cut++) {
        if (left_cost <= right_cost) {
            high = right;
            right = left;
            right_cost = left_cost;
            left_cost = month_cost(planner, left = high - golden * (high - low));
        } else {
            low = left;
            left = right;
            left_cost = right_cost;
            right_cost = month_cost(planner, right = low + golden * (high - low));
        }
    }
    return left_cost <= right_cost ? left : right;
}

/* An inner area's auction does not wait for the outer ones. So a store could buy a surplus nearby
 * that a load further away would pay more for, and the same for selling. Where all have announced,
 * the outlook says how much is really to spare or lacking, and the store trades no more. */
static void leave_room(const neighbours_t *neighbours, energy_t net, choices_t *choices)
{
    if (!neighbours || !neighbours->outlook->is_announced || neighbours->own.n == 0)
        return;
    double others = (double)neighbours->outlook->sums.nets[0] - (double)neighbours->own.nets[0];
    energy_t lack = (energy_t)CLAMP(others + (double)net, -ENERGY_MAX, ENERGY_MAX);
    choices->room[SIDE_BID] = MAX(0, -lack);
    choices->room[SIDE_OFFER] = MAX(0, lack);
}

static void list_choices(const planner_t *planner, const neighbours_t *neighbours, double cap,
                         choices_t *choices)
{
    const horizon_t *horizon = planner->horizon;
    choices_clear(choices);
    for (size_t kind = DEVICE_KINDS; kind-- > 0;)
        if (planner->freedom[kind] && planner->freedom[kind]->present)
            choices_add(choices, kind, planner->devices->at[kind], planner->freedom[kind],
                        &planner->worths[kind]);
    energy_t net = horizon->uses[0] + devices_flexibility(planner->devices).due;
    if (cap != INFINITY)
        choices_charge_for_peak(choices, net, (energy_t)cap, excess_price(horizon));
    choices_choose(choices, net, horizon->prices[0], prospects_nudge(horizon, 0));
    leave_room(neighbours, net + choices->flow, choices);
}

/* Those that use their energy up, or else the others. */
static void add_devices(planner_t *planner, bool consuming)
{
    const horizon_t *horizon = planner->horizon;
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++) {
        const device_t *device = planner->devices->at[kind];
        if (!device || device->kind->consumes != consuming)
            continue;
        ASSERT(planner->count < DEVICE_KINDS);
        planner->order[planner->count++] = kind;
        planner->freedom[kind] = mem_resize(nullptr, horizon->slots, sizeof(freedom_t));
        device->kind->foresee(device, horizon->now, horizon->now, horizon->slots,
                              planner->freedom[kind]);
    }
}

void lookahead_plan(const horizon_t *horizon, const neighbours_t *neighbours,
                    const devices_t *devices, energy_t peak, choices_t *choices, energy_t *nets)
{
    size_t slots = horizon->slots;
    planner_t planner = {
        horizon,
        devices,
        .prices = mem_resize(nullptr, slots, sizeof(price_list_t)),
        .capped = horizon->peak_price ? mem_new(price_list_t, slots) : nullptr,
        .nets = mem_new(double, slots),
    };
    add_devices(&planner, true);
    add_devices(&planner, false);
    prospects_list(horizon, neighbours, planner.prices);

    double cap = horizon->peak_price ? choose_cap(&planner, (double)peak) : INFINITY;
    plan_under(&planner, cap, nets != nullptr);
    list_choices(&planner, neighbours, cap, choices);
    for (size_t t = 0; nets && t < slots; t++)
        nets[t] = portable_round(CLAMP(planner.nets[t], -ENERGY_MAX, ENERGY_MAX));

    for (size_t kind = 0; kind < DEVICE_KINDS; kind++) {
        free(planner.freedom[kind]);
        vec_free(&planner.worths[kind].stairs);
    }
    worth_scratch_free(&planner.scratch);
    free(planner.prices);
    free(planner.capped);
    free(planner.nets);
}
