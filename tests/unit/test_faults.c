/* Whole runs on the faulty rig, in a world that stands still. */

#include "agent/strategy/strategy.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/replay/simulation.h"
#include "server/mechanism/mechanisms.h"
#include "tests/unit/trial.h"

static void vary(trial_t *trial, energy_profile_t *device, energy_t most)
{
    int32_t slots = trial->scenario.time.slots;
    energy_t *values = arena_new(&trial->scenario.arena, energy_t, (size_t)slots);
    for (int32_t slot = 0; slot < slots; slot++)
        values[slot] = (energy_t)random_below(&trial->random, (uint64_t)most);
    device->real = (profile_t){.given = true, .values = values, .end = slots};
}

/* One that places orders by itself. */
static const char *pick_strategy(trial_t *trial)
{
    size_t count = 0;
    while (strategy_at(count))
        count++;
    const strategy_t *strategy = strategy_at(random_below(&trial->random, count));
    return strategy->price ? strategy->name : "interval";
}

/* Takes over `text`. */
static void load_scenario(trial_t *trial, char *text)
{
    require(trial, scenario_parse(&trial->scenario, text, "trial", nullptr, mechanism_section,
                                  &trial->err));
    require(trial, exchange_check(&trial->scenario, &trial->err));
    require(trial, scenario_load_series(&trial->scenario, true, nullptr, &trial->err));
    free(text);
    vec_each (spec, &trial->scenario.participants) {
        vary(trial, &spec->load, KWH);
        vary(trial, &spec->pv, 3 * KWH / 2);
    }
}

static void make_scenario(trial_t *trial)
{
    char *text = text_format(
        "time: {start: 2024-06-03T17:30, duration: 90m, tick: 225s}\n"
        "seed: %d\n"
        "forward_after: 1\n"
        "grid: {import_price: 30, export_price: 8, vat: 0.19}\n"
        "levels: [{name: street, mechanism: %s}, {name: town, fee: 1, mechanism: %s}]\n"
        "events: [{at: 2024-06-03T18:00, area: '', fee: 2.5}]\n"
        "defaults: {update: 450s, prefers: 'rating:0.9'}\n"
        "participants:\n"
        "- {name: a, area: north, battery_kwh: 3, battery_kw: 2, battery_soc: 0.5, strategy: %s}\n"
        "- {name: b, area: north, pv_forecast: 3, strategy: %s}\n"
        "- {name: c, area: south, battery_kwh: 2, battery_kw: 4, update: 225s,\n"
        "   storage_buy_to: 25, storage_sell_to: 12}\n"
        "- {name: d, area: south, ev_kwh: 20, ev_kw: 7, ev_arrive: '17:45', ev_depart: '21:00',\n"
        "   ev_arrival_soc: 0.4, ev_departure_soc: 0.9, ev_v2g: true}\n",
        trial->seed, trial_pick_mechanism(trial), trial_pick_mechanism(trial), pick_strategy(trial),
        pick_strategy(trial));
    load_scenario(trial, text);
}

/* Storage that steers by the outlook, across the end of a month with a charge for peaks. One house
 * announces nothing, and one has no devices. */
static void make_steering_scenario(trial_t *trial)
{
    static const char *const forecasts[] = {"exact", "yesterday", "noise"};
    static const char *const horizons[] = {"1h", "24h"};
    char *text = text_format(
        "time: {start: 2024-01-31T22:00, duration: 3h, tick: 300s}\n"
        "seed: %d\n"
        "forward_after: 1\n"
        "temperature: -3\n"
        "outlook: {min_participants: 2}\n"
        "grid: {export_price: 8, import_price: [{from: '23:00', to: '23:45', price: 20},\n"
        "       {from: '00:15', to: '01:00', price: 45}, {price: 35}]}\n"
        "tariffs: {peaks: {per_peak_kw: 0.3}}\n"
        "levels: [{name: street, mechanism: %s}, {name: town, fee: 1, mechanism: %s}]\n"
        "defaults: {update: 300s, control: lookahead, forecast: %s, horizon: %s}\n"
        "participants:\n"
        "- {name: a, area: north, battery_kwh: 3, battery_kw: 2, battery_soc: 0.5, strategy: %s}\n"
        "- {name: b, area: north, heat: 4, heat_pump_kw: 2, heat_store_kwh: 3, battery_kwh: 2,\n"
        "   battery_kw: 4, tariff: peaks}\n"
        "- {name: c, area: south}\n"
        "- {name: d, area: south, ev_kwh: 20, ev_kw: 7, ev_arrive: '22:15', ev_depart: '00:45',\n"
        "   ev_arrival_soc: 0.4, ev_departure_soc: 0.7, ev_v2g: true}\n"
        "- {name: e, area: south, control: %s}\n",
        trial->seed, trial_pick_mechanism(trial), trial_pick_mechanism(trial),
        pick(trial, forecasts), pick(trial, horizons), pick_strategy(trial),
        trial->seed % 2 ? "simple" : "lookahead");
    load_scenario(trial, text);
}

static void add_charge(void *context, const event_t *event)
{
    trial_t *trial = context;
    if (event->type == EVENT_READING)
        trial->charges +=
            MAX(0, event->reading.values->charge) + MAX(0, event->reading.values->ev_charge);
}

static void check_against_replay(trial_t *trial, db_t *db, const indicators_t *stored)
{
    indicators_t indicators;
    indicators_init(&indicators, &trial->scenario);
    simulation_options_t options = {
        .indicators = &indicators, .observe = add_charge, .context = trial};
    require(trial, simulation_run(&trial->scenario, options, &trial->err));
    require(trial, memcmp(indicators.digest, stored->digest, DIGEST_BYTES) == 0);
    require(trial, indicators.bills.n == stored->bills.n &&
                       memcmp(indicators.bills.at, stored->bills.at,
                              indicators.bills.n * sizeof(bill_t)) == 0);
    require(trial,
            trial->charges == db_number(db, "SELECT total(charge) + total(ev_charge) FROM meters"));
    indicators_free(&indicators);
}

static void change_the_grid(trial_t *trial, rig_t *rig)
{
    static const char *const areas[] = {"", "north", "south"};
    static const command_type_t types[] = {COMMAND_FEE, COMMAND_ISLAND};
    command_t command = {pick(trial, types), NONE};
    command.grid.area = pick(trial, areas);
    command.grid.fee = (price_t)random_below(&trial->random, 4 * CT_PER_KWH);
    command.grid.island = random_below(&trial->random, 2);
    arena_t arena = {};
    rig_command(rig, wire_from_command(&arena, &command));
    arena_free(&arena);
}

/* Two in three are in lockstep, and must end like a replay. On the others time runs, so orders and
 * readings come late and slots are missed, and the grid operator has a say. */
static void run_scenario(trial_t *trial, rig_t *rig)
{
    trial_run(trial, rig, trial->seed % 3 ? nullptr : change_the_grid, 300);

    db_t db;
    indicators_t indicators;
    trial_open_run(trial, rig, &db);
    trial_audit(trial, &db, &trial->scenario, &indicators);
    if (rig->pace.kind == PACE_LOCKSTEP)
        check_against_replay(trial, &db, &indicators);
    indicators_free(&indicators);
    require(trial, db_close(&db, &trial->err));
}

static void run_trial(trial_t *trial, rig_t *rig)
{
    make_scenario(trial);
    run_scenario(trial, rig);
}

static void run_steering_trial(trial_t *trial, rig_t *rig)
{
    make_steering_scenario(trial);
    run_scenario(trial, rig);
}

TEST(faulty_links_and_disks_lose_nothing_that_was_told)
{
    trials_run(run_trial);
}

TEST(restarted_agents_that_look_ahead_decide_as_they_would_have)
{
    trials_run(run_steering_trial);
}
