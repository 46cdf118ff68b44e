/* Whole runs on the faulty rig, while the operator applies changes, prices come late, official
 * readings arrive and the end moves. */

#include <stdio.h>

#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/replay/rerun.h"
#include "lab/replay/simulation.h"
#include "server/mechanism/mechanisms.h"
#include "tests/unit/trial.h"

enum { LEAST_SLOTS = 8, MOST_PRICES = 90 };

static const char *const names[] = {"a", "b", "c", "d", "e"};

/* The daemon begins without the last of them. */
#define PARTICIPANTS                                                                               \
    "participants:\n"                                                                              \
    "- {name: a, area: north, load: 1, battery_kwh: 3, battery_kw: 2, battery_soc: 0.5}\n"         \
    "- {name: b, area: north, pv: 3, pv_forecast: 4, strategy: random}\n"                          \
    "- {name: c, area: south, load: 2, strategy: curve}\n"                                         \
    "- {name: d, area: south, ev_kwh: 20, ev_kw: 7, ev_arrive: '00:15', ev_depart: '21:00'}\n"
#define NEWCOMER "- {name: e, area: east, pv: 2, battery_kwh: 1, battery_kw: 1, update: 450s}\n"

static FILE *create(const trial_t *trial, const char *name)
{
    char *path = text_format("%s/%s", trial->folder, name);
    FILE *file = mem_check(fopen(path, "we"));
    free(path);
    return file;
}

/* The import price in a slot is 20 + slot % 11 ct/kWh. The file may begin late, and stop within a
 * line. */
static void write_prices(trial_t *trial, int first, int end, bool is_cut)
{
    FILE *file = create(trial, "prices.csv");
    fputs("time,import\n", file);
    for (int slot = first; slot < end; slot++)
        fprintf(file, "2024-06-03T%02d:%02d,%d\n", slot / 4, slot % 4 * 15, 20 + slot % 11);
    fputs(is_cut ? "2024-06-0" : "", file);
    require(trial, fclose(file) == 0);
}

/* Every other run shares by keys, and in those c has a tariff of its own from slot 3 on. */
static bool has_bills(const trial_t *trial)
{
    return trial->seed / 4 % 2;
}

#define TARIFFS                                                                                    \
    "tariffs: {own: {import_price: {series: 'spot:import', plus: 2, times: 1.5}, "                 \
    "export_price: 7, per_day: 0.96, per_peak_kw: 3}}\n"                                           \
    "sharing: {key: optimal, price: {series: 'spot:import', times: 0.5}}\n"

/* One in four has no duration, and so ends with its prices unless they come in time. */
static void make_scenario(trial_t *trial)
{
    char *text = text_format(
        "time: {start: 2024-06-03, tick: 225s%s}\n"
        "seed: %d\n"
        "series: {spot: {file: prices.csv, unit: ct/kWh}}\n"
        "grid: {import_price: 'spot:import', export_price: 8, vat: 0.19}\n"
        "levels: [{name: street, mechanism: %s}, {name: town, fee: 1, mechanism: %s}]\n"
        "events: [{at: 45m, set: {grid.vat: 0.07, participants.c.load: 3%s}}, "
        "{at: 1h, area: /, fee: 2.5}]\n"
        "%sdefaults: {update: 450s}\n" PARTICIPANTS,
        trial->seed % 4 ? ", duration: open" : "", trial->seed, trial_pick_mechanism(trial),
        trial_pick_mechanism(trial), has_bills(trial) ? ", participants.c.tariff: own" : "",
        has_bills(trial) ? TARIFFS : "");
    FILE *file = create(trial, "scenario.yaml");
    require(trial, fputs(text, file) >= 0 && fclose(file) == 0);
    char *longer = text_format("%s%s", text, NEWCOMER);
    require(trial, scenario_parse(&trial->scenario, longer, "trial", nullptr, mechanism_section,
                                  &trial->err));
    free(longer);
    free(text);
    write_prices(trial, 0, trial->seed % 4 ? 3 : 6, false);
}

static int draw(trial_t *trial, int below)
{
    return (int)random_below(&trial->random, (uint64_t)below);
}

static void add_edit(Lem__Change *change, const char *section, const char *name, const char *key,
                     const char *value, arena_t *arena)
{
    Lem__Edit *edit = change->edits[change->n_edits++] = wire_new(arena, Lem__Edit, lem__edit);
    edit->section = (char *)section;
    edit->name = (char *)name;
    edit->key = (char *)key;
    edit->value = (char *)value;
}

/* Some of these are wrong, alone or together. */
static void draw_edit(trial_t *trial, Lem__Change *change, arena_t *arena)
{
    static const struct {
        const char *section, *name, *key, *values[3];
    } edits[] = {
        {"grid", nullptr, "vat", {"0", "0.1", "2"}},
        {"grid", nullptr, "export_price", {"3", "5", nullptr}},
        {"levels", "street", "fee", {"0.5", "1", "7"}},
        {"levels", "town", "fee", {"1", "2", "\"spot:import\""}},
        {nullptr, nullptr, "forward_after", {"0", "1", nullptr}},
        {"defaults", nullptr, "update", {"\"225s\"", "\"900s\"", nullptr}},
        {"participants", "", "area", {"\"north\"", "\"west\"", "\"a/b\""}},
        {"participants", "", "pv", {"1", "5", nullptr}},
        {"participants", "", "sell_to", {"9", "15", nullptr}},
        {"participants", "a", "battery_kwh", {"1", "6", nullptr}},
        {"participants", "c", "battery_kwh", {"1", "0", nullptr}},
        {"participants", "", "share", {"0.3", "0.6", nullptr}},
        {"sharing", nullptr, "key", {"\"static\"", "\"pro-rata\"", "\"none\""}},
        {"tariffs", "own", "export_price", {"6", "9", nullptr}},
    };
    auto edit = &pick(trial, edits);
    add_edit(change, edit->section, edit->name && !*edit->name ? pick(trial, names) : edit->name,
             edit->key, pick(trial, edit->values), arena);
}

/* With the row that its agent has. */
static void draw_newcomer(Lem__Change *change, arena_t *arena)
{
    static const char *const keys[][2] = {{"name", "\"e\""},   {"area", "\"east\""},
                                          {"pv", "2"},         {"battery_kwh", "1"},
                                          {"battery_kw", "1"}, {"update", "\"450s\""}};
    for (size_t i = 0; i < COUNT(keys); i++)
        add_edit(change, "participants", "e", keys[i][0], keys[i][1], arena);
}

static claim_t draw_change(trial_t *trial, int32_t slot, Lem__Command *command, arena_t *arena)
{
    command->body_case = LEM__COMMAND__BODY_CHANGE;
    Lem__Change *change = command->change = wire_new(arena, Lem__Change, lem__change);
    change->edits = arena_new(arena, Lem__Edit *, 8);
    wire_set(change, from_slot, slot + 1 + draw(trial, 3));
    int kind = draw(trial, 8);
    if (kind == 0)
        draw_newcomer(change, arena);
    else if (kind == 1)
        add_edit(change, "participants", "d", "name", nullptr, arena);
    else if (kind == 2)
        add_edit(change, "levels", "town", "mechanism", trial_pick_mechanism(trial), arena);
    for (int count = kind ? 1 + draw(trial, 2) : 0; count > 0; count--)
        draw_edit(trial, change, arena);
    wire_set(change, dry_run, draw(trial, 6) == 0);
    return change->dry_run ? (claim_t){"SELECT ?5"}
                           : (claim_t){"SELECT ?5 FROM changes WHERE NOT scheduled AND slot = ?1 "
                                       "GROUP BY change HAVING count(*) = ?2",
                                       {change->from_slot, (int64_t)change->n_edits}};
}

static claim_t draw_official(trial_t *trial, int32_t slot, Lem__Command *command, arena_t *arena)
{
    int participant = draw(trial, COUNT(names));
    reading_t reading = reading_unknown();
    reading.net = (draw(trial, 5) - 2) * KWH / 4;
    *command = *wire_from_command(
        arena, &(command_t){COMMAND_OFFICIAL, .slot = draw(trial, MAX(1, slot)),
                            .official = {&(official_t){names[participant], &reading, 1}, 1}});
    return (claim_t){
        "SELECT ?5 FROM official_readings WHERE (slot, participant, net) = (?1, ?2, ?3)",
        {command->slot, participant, reading.net}};
}

static claim_t draw_ending(Lem__Command *command, arena_t *arena)
{
    command->body_case = LEM__COMMAND__BODY_ENDING;
    command->ending = wire_new(arena, Lem__Ending, lem__ending);
    return (claim_t){"SELECT ?5 FROM endings WHERE NOT tentative"};
}

static void act(trial_t *trial, rig_t *rig)
{
    if (!rig->hub)
        return;
    int32_t slot = hub_now(rig->hub).slot;
    int kind = draw(trial, 10);
    if (kind < 2 && slot < MOST_PRICES - 4) {
        int end = MAX(3, slot + draw(trial, 4));
        write_prices(trial, draw(trial, 2) ? 0 : end - 3, end, draw(trial, 4) == 0);
        return;
    }
    arena_t arena = {};
    Lem__Command *command = wire_new(&arena, Lem__Command, lem__command);
    claim_t promise = slot >= LEAST_SLOTS && kind < 5 ? draw_ending(command, &arena)
                      : kind < 7                      ? draw_change(trial, slot, command, &arena)
                                                      : draw_official(trial, slot, command, &arena);
    vec_push(&trial->promises, promise);
    wire_set(command, id, trial->promises.n);
    rig_command(rig, command);
    arena_free(&arena);
}

/* Each entry costs what its trades and its meter give at the slot's prices as they stand, and those
 * are the file's unless they are still outstanding. No agent has overruled the grid operator. */
static void check_ledger(trial_t *trial, db_t *db)
{
    require(trial,
            !db_number(db, "SELECT 1 FROM slots WHERE import_price != (20 + slot % 11) * 10000 "
                           "AND slot NOT IN (SELECT slot FROM estimated_prices WHERE "
                           "outstanding)"));
    char *sql = text_format(
        "SELECT 1 FROM (SELECT slot, account, sum(meter - bought + sold) AS rest, "
        "sum(cost - market_cost - day_charge - peak_charge) AS to_grid FROM ledger "
        "WHERE account >= 0 GROUP BY slot, account) e JOIN slots s USING (slot) "
        "LEFT JOIN tariff_prices t ON t.slot = e.slot AND account = 2 AND e.slot >= 3 AND %d "
        "WHERE to_grid != rest * iif(rest > 0, "
        "iif(t.slot NOT NULL, (s.import_price + 20000) * 3 / 2, s.import_price), "
        "coalesce(t.export_price, s.export_price)) / 1000000",
        has_bills(trial));
    require(trial, !db_number(db, sql));
    free(sql);
    require(trial,
            !db_number(db, "SELECT 1 FROM (SELECT slot, participant, net, max(posting) FROM "
                           "official_readings GROUP BY 1, 2) o WHERE net != (SELECT sum(meter) "
                           "FROM ledger WHERE slot = o.slot AND account = participant)"));
}

/* Shares add up and stay within the meters, and the peak charge is that of c's highest slot. */
static void check_shares_and_peak(trial_t *trial, db_t *db)
{
    require(trial, !db_number(db, "SELECT 1 FROM ledger l GROUP BY slot HAVING sum(cost) OR "
                                  "sum(shared_bought - shared_sold) OR sum(share_paid - share_got) "
                                  "OR sum(shared_bought) != (SELECT total(energy) FROM "
                                  "shared_by_level WHERE slot = l.slot)"));
    require(trial, !db_number(db, "SELECT 1 FROM ledger GROUP BY slot, account HAVING "
                                  "sum(shared_bought) NOT BETWEEN 0 AND max(0, sum(meter)) OR "
                                  "sum(shared_sold) NOT BETWEEN 0 AND max(0, -sum(meter))"));
    int64_t highest =
        db_number(db, "SELECT max(drawn) FROM (SELECT sum(meter) AS drawn FROM ledger "
                      "WHERE account = 2 AND slot >= 3 GROUP BY slot "
                      "HAVING sum(unread) = 0)");
    require(trial, db_number(db, "SELECT sum(peak_charge) FROM ledger") ==
                       (has_bills(trial) ? MAX(0, highest) * 4 * 3 : 0));
}

/* As if the scenario's events had scheduled all that the operator has applied. A run that went on
 * after its end has slots without trades, which no replay has. */
static void check_against_replay(trial_t *trial, db_t *db, scenario_t *scenario,
                                 const indicators_t *stored)
{
    if (db_number(db, "SELECT 1 FROM endings WHERE slot >= slots_before AND slots > slots_before"))
        return;
    scenario->scheduled_changes = scenario->changes.n;
    scenario->time.first_slots = 0;
    indicators_t indicators;
    indicators_init(&indicators, scenario);
    require(trial, simulation_run(scenario, (simulation_options_t){&indicators}, &trial->err));
    require(trial, memcmp(indicators.digest, stored->digest, DIGEST_BYTES) == 0);
    indicators_free(&indicators);
}

static void run_trial(trial_t *trial, rig_t *rig)
{
    make_scenario(trial);
    char *path = text_format("%s/scenario.yaml", trial->folder);
    rig->scenario_path = path;
    trial_run(trial, rig, act, 60);
    free(path);

    db_t db;
    scenario_t scenario;
    indicators_t indicators;
    trial_open_run(trial, rig, &db);
    check_ledger(trial, &db);
    check_shares_and_peak(trial, &db);
    require(trial, rerun_load(&db, nullptr, &scenario, &trial->err));
    trial_audit(trial, &db, &scenario, &indicators);
    if (rig->pace.kind == PACE_LOCKSTEP)
        check_against_replay(trial, &db, &scenario, &indicators);
    indicators_free(&indicators);
    scenario_free(&scenario);
    require(trial, db_close(&db, &trial->err));
}

TEST(faults_lose_no_change_price_or_official_reading)
{
    trials_run(run_trial);
}
