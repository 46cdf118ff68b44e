/* Whole runs on the faulty rig. LEM_SEEDS says how many, and LEM_SEED repeats one. */

#include <stdio.h>

#include "agent/strategy/strategy.h"
#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/replay/rerun.h"
#include "lab/replay/simulation.h"
#include "server/mechanism/mechanisms.h"
#include "tests/unit/disk.h"
#include "tests/unit/market.h"
#include "tests/unit/rig.h"

enum { USUAL_SEEDS = 50, SLOTS = 6, MOST_TURNS = 2000000 };

/* A claim of the daemon's: `sql` finds a row with these numbers in the finished run. */
typedef struct {
    const char *sql;
    int64_t numbers[5];
} claim_t;

typedef struct {
    int seed;
    random_t random;
    scenario_t scenario;
    uint64_t *acknowledged; /* by participant: the highest id */
    VEC(claim_t) claims;
    energy_t charges; /* summed over the readings of an undisturbed replay */
    err_t err;
} trial_t;

#define require(trial, condition) ((condition) ? (void)0 : broken(trial, #condition))

static void broken(const trial_t *trial, const char *condition)
{
    fail_msg("%s does not hold (%s); LEM_SEED=%d repeats this", condition, err_text(&trial->err),
             trial->seed);
}

static void vary(trial_t *trial, energy_profile_t *device, energy_t most)
{
    energy_t *values = arena_new(&trial->scenario.arena, energy_t, SLOTS);
    for (size_t slot = 0; slot < SLOTS; slot++)
        values[slot] = (energy_t)random_below(&trial->random, (uint64_t)most);
    device->real = (profile_t){.given = true, .values = values, .end = SLOTS};
}

#define pick(trial, list) (list)[random_below(&(trial)->random, COUNT(list))]

static const char *pick_mechanism(trial_t *trial)
{
    size_t count = 0;
    while (mechanism_at(count))
        count++;
    return mechanism_at(random_below(&trial->random, count))->name;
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
        trial->seed, pick_mechanism(trial), pick_mechanism(trial), pick_strategy(trial),
        pick_strategy(trial));
    require(trial,
            scenario_parse(&trial->scenario, text, "trial", NULL, mechanism_section, &trial->err));
    require(trial, exchange_check(&trial->scenario, &trial->err));
    require(trial, scenario_load_series(&trial->scenario, true, NULL, &trial->err));
    free(text);
    vec_each (spec, &trial->scenario.participants) {
        vary(trial, &spec->load, KWH);
        vary(trial, &spec->pv, 3 * KWH / 2);
    }
}

static void note_event(trial_t *trial, uint32_t agent, const Lem__Event *event)
{
    claim_t claim = {0};
    if (event->body_case == LEM__EVENT__BODY_FILL)
        claim =
            (claim_t){"SELECT 1 FROM trades WHERE slot = ? AND tick = ? AND energy = ? AND "
                      "(?4, ?5) IN (VALUES (buyer, buyer_price), (seller, seller_price))",
                      {event->slot, event->tick, event->fill->energy, agent, event->fill->price}};
    else if (event->body_case == LEM__EVENT__BODY_ENTRY)
        claim = (claim_t){
            "SELECT 1 FROM ledger WHERE (slot, account, posting, cost, meter) = (?, ?, ?, ?, ?)",
            {event->entry->slot, agent, (int64_t)event->entry->posting, event->entry->cost,
             event->entry->meter}};
    else if (event->body_case == LEM__EVENT__BODY_RESULTS)
        claim = (claim_t){"SELECT 1 FROM slots WHERE (slot, trades, energy, buyers_paid, "
                          "sellers_got) = (?, ?, ?, ?, ?)",
                          {event->slot, (int64_t)event->results->trades, event->results->energy,
                           event->results->buyers_paid, event->results->sellers_got}};
    if (claim.sql)
        vec_push(&trial->claims, claim);
}

static void overhear(void *context, uint32_t agent, const Lem__DaemonMessage *message)
{
    trial_t *trial = context;
    uint64_t *acknowledged = &trial->acknowledged[agent];
    if (message->body_case == LEM__DAEMON_MESSAGE__BODY_WELCOME) {
        require(trial, message->welcome->seats[0]->last_command >= *acknowledged);
        *acknowledged = message->welcome->seats[0]->last_command;
    } else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_ACK && !message->ack->rejection) {
        *acknowledged = MAX(*acknowledged, message->ack->id);
    } else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_EVENT) {
        note_event(trial, agent, message->event);
    }
}

static void check_claims(trial_t *trial, db_t *db)
{
    vec_each (claim, &trial->claims) {
        const int64_t *n = claim->numbers;
        sqlite3_stmt *query = db_query(db, claim->sql, "lllll", n[0], n[1], n[2], n[3], n[4]);
        if (!db_next(db, query) && db_ok(db, &trial->err))
            err_add(&trial->err, "what was told of slot %d is lost: %s", (int)n[0], claim->sql);
        sqlite3_finalize(query);
    }
    require(trial, trial->err.count == 0);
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

static void check_run(trial_t *trial, const rig_t *rig)
{
    db_t db;
    require(trial, db_open_run(&db, rig->path) || db_ok(&db, &trial->err));
    require(trial, db_number(&db, "SELECT integrity_check = 'ok' FROM pragma_integrity_check"));
    require(trial, !db_number(&db, "SELECT 1 FROM ledger GROUP BY slot, posting HAVING sum(cost)"));
    check_claims(trial, &db);

    indicators_t indicators;
    indicators_init(&indicators, &trial->scenario);
    differences_t differences = {0};
    require(trial, rerun_audit(&db, &trial->scenario, &indicators, &differences, &trial->err));
    trial->err = differences.found;
    require(trial, differences.found.count == 0 && indicators.finished);
    if (rig->pace.kind == PACE_LOCKSTEP)
        check_against_replay(trial, &db, &indicators);
    indicators_free(&indicators);
    require(trial, db_close(&db, &trial->err));
}

static void change_the_grid(trial_t *trial, rig_t *rig)
{
    static const char *const areas[] = {"", "north", "south"};
    static const command_type_t types[] = {COMMAND_FEE, COMMAND_ISLAND};
    command_t command = {pick(trial, types), NONE};
    command.grid.area = pick(trial, areas);
    command.grid.fee = (price_t)random_below(&trial->random, 4 * CT_PER_KWH);
    command.grid.island = random_below(&trial->random, 2);
    rig_command(rig, &command);
}

/* Two in three are in lockstep, and must end like a replay. On the others time runs, so orders and
 * readings come late and slots are missed, and the grid operator has a say. */
static rig_t run_trial(int seed, const char *path)
{
    trial_t trial = {seed, {hash_pair((uint64_t)seed, 0)}};
    make_scenario(&trial);
    trial.acknowledged = mem_new(uint64_t, trial.scenario.participants.n);
    rig_t rig = {&trial.scenario, path, .random = &trial.random, overhear, &trial};
    bool lockstep = seed % 3 != 0;
    require(&trial, pace_parse(lockstep ? "lockstep" : "1", &rig.pace, &trial.err));
    if (lockstep)
        rig.pace.patience_ms = INT64_MAX / 2;
    uint64_t calm = 40 + random_below(&trial.random, 160);

    rig_begin(&rig);
    for (int turn = 0; !rig.over && rig.failure.count == 0; turn++) {
        require(&trial, turn < MOST_TURNS);
        rig.now_ms += (int64_t)random_below(&trial.random, 4000);
        if (random_below(&trial.random, calm) == 0)
            rig_fault(&rig);
        else if (!lockstep && random_below(&trial.random, 300) == 0)
            change_the_grid(&trial, &rig);
        else
            rig_work(&rig);
    }
    rig_end(&rig);
    trial.err = rig.failure;
    require(&trial, rig.failure.count == 0);
    check_run(&trial, &rig);

    disk_uninstall();
    vec_free(&trial.claims);
    free(trial.acknowledged);
    scenario_free(&trial.scenario);
    return (rig_t){
        .daemon_stops = rig.daemon_stops, .agent_stops = rig.agent_stops, .cuts = rig.cuts};
}

static int setting(const char *name, int usual)
{
    double number = usual;
    if (getenv(name))
        assert_true(text_to_number(getenv(name), &number));
    return (int)number;
}

TEST(faulty_links_and_disks_lose_nothing_that_was_told)
{
    log_open("unit-tests", LOG_AT_ERROR);
    err_t err = {0};
    char *folder = files_temporary_folder(&err);
    assert_non_null(folder);
    char *path = text_format("%s/run.db", folder);
    int first = setting("LEM_SEED", 1);
    int count = getenv("LEM_SEED") ? 1 : setting("LEM_SEEDS", USUAL_SEEDS);
    rig_t all = {0};
    for (int seed = first; seed < first + count; seed++) {
        fprintf(stderr, "LEM_SEED=%d\r", seed); /* in case it ends by an assertion or a signal */
        rig_t one = run_trial(seed, path);
        all.daemon_stops += one.daemon_stops;
        all.agent_stops += one.agent_stops;
        all.cuts += one.cuts;
    }
    printf("%d seeds: %d stops of the daemon, %d of agents, %d cut links\n", count,
           all.daemon_stops, all.agent_stops, all.cuts);
    files_remove_folder(folder);
    free(path);
    free(folder);
}
