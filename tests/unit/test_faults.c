/* Whole runs on the faulty rig, in a world that stands still. */

#include "agent/strategy/strategy.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/replay/simulation.h"
#include "server/mechanism/mechanisms.h"
#include "tests/unit/trial.h"

enum { SLOTS = 6 };

static void vary(trial_t *trial, energy_profile_t *device, energy_t most)
{
    energy_t *values = arena_new(&trial->scenario.arena, energy_t, SLOTS);
    for (size_t slot = 0; slot < SLOTS; slot++)
        values[slot] = (energy_t)random_below(&trial->random, (uint64_t)most);
    device->real = (profile_t){.given = true, .values = values, .end = SLOTS};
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
static void run_trial(trial_t *trial, rig_t *rig)
{
    make_scenario(trial);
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

TEST(faulty_links_and_disks_lose_nothing_that_was_told)
{
    trials_run(run_trial);
}
