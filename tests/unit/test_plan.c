/* The cluster search, against all partitions of small communities. */

#include <math.h>

#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/plan/search.h"
#include "lab/plan/sketch.h"
#include "server/mechanism/mechanisms.h"
#include "tests/unit/test.h"

enum { MEMBERS = 8, SLOTS = 12, CLUSTERS = 4 };

static profile_t draw_series(scenario_t *scenario, random_t *random, double low, double high)
{
    int64_t *values = arena_new(&scenario->arena, int64_t, SLOTS);
    for (int slot = 0; slot < SLOTS; slot++)
        values[slot] = (int64_t)random_between(random, low, high);
    return (profile_t){.values = values, .end = SLOTS};
}

/* Gives most members one of the named tariffs. */
static void draw_tariffs(scenario_t *scenario, random_t *random, double lowest)
{
    vec_each (tariff, &scenario->grid.tariffs) {
        tariff->import_price = draw_series(scenario, random, 7 * CT_PER_KWH, 40 * CT_PER_KWH);
        tariff->export_price = draw_series(scenario, random, lowest * CT_PER_KWH, 7 * CT_PER_KWH);
    }
    vec_each (member, &scenario->participants)
        member->tariff.text = (const char *[]){nullptr, "x", "y"}[random_below(random, 3)];
}

/* Two batteries and an EV among eight. Odd seeds have negative prices too. */
static void draw_community(scenario_t *scenario, day_t *day, uint64_t seed, bool has_tariffs)
{
    err_t err = {};
    char *text = text_format(
        "time: {start: 2024-06-03, duration: 1d, slot: 2h, tick: 1h}\n"
        "grid: {import_price: 0, export_price: 0}\n"
        "tariffs: {x: {import_price: 0}, y: {import_price: 0}}\n"
        "plan: {loss: 0.08, clusters: %d, min_size: 2, max_size: %d}\n"
        "participants: [{name: a, battery_kwh: 6, battery_kw: 2}, {name: b}, {name: c}, {name: d},"
        " {name: e, battery_kwh: 3, battery_kw: 1}, {name: f}, {name: g},"
        " {name: h, ev_kwh: 10, ev_kw: 2, ev_habit: home, ev_v2g: true}]",
        CLUSTERS, 3 + (int)(seed % 3));
    assert_true(scenario_parse(scenario, text, "test", nullptr, mechanism_section, &err));
    free(text);
    random_t random = {seed};
    double lowest = seed % 2 ? -5 : 5;
    scenario->grid.usual.import_price =
        draw_series(scenario, &random, (lowest + 3) * CT_PER_KWH, 40 * CT_PER_KWH);
    scenario->grid.usual.export_price =
        draw_series(scenario, &random, lowest * CT_PER_KWH, 6 * CT_PER_KWH);
    vec_each (member, &scenario->participants) {
        member->load.real = draw_series(scenario, &random, 0, 3 * KWH);
        member->pv.real = draw_series(scenario, &random, 0, random_between(&random, 0, 6 * KWH));
    }
    if (has_tariffs)
        draw_tariffs(scenario, &random, seed % 2 ? lowest : 0);
    day_init(day, scenario, day_span(&scenario->time, 0));
}

/* The least cost of all ways to go on from `member`, when `used` clusters are open. */
static double least_from(solver_t *solver, uint32_t *labels, uint32_t member, uint32_t used)
{
    double least = INFINITY;
    if (member < MEMBERS) {
        for (uint32_t label = 0; label <= used && label < CLUSTERS; label++) {
            labels[member] = label;
            least = fmin(least, least_from(solver, labels, member + 1, MAX(used, label + 1)));
        }
        return least;
    }
    int sizes[CLUSTERS] = {};
    for (int i = 0; i < MEMBERS; i++)
        sizes[labels[i]]++;
    for (uint32_t i = 0; i < used; i++)
        if (sizes[i] < 2 || sizes[i] > solver->day->scenario->plan.max_size)
            return INFINITY;
    err_t err = {};
    assert_true(solver_costs(solver, labels, 1, &least, &err));
    return least;
}

static void assert_search_finds_the_best(bool has_tariffs)
{
    const char *wanted = getenv("LEM_PLAN_SEEDS");
    for (uint64_t seed = 0; seed < (wanted ? strtoull(wanted, nullptr, 10) : 6); seed++) {
        scenario_t scenario;
        day_t day;
        draw_community(&scenario, &day, seed, has_tariffs);
        solver_t solver = {&day, 1};
        double least = least_from(&solver, (uint32_t[MEMBERS]){}, 0, 0);
        assert_in_range(solver.solved, 2, 1 << MEMBERS); /* none was solved twice */

        err_t err = {};
        json_t *plan = plan_day(&scenario, 0, (plan_run_t){.threads = 1}, &err);
        assert_non_null(plan);
        double found = 100 * json_number_at(json_object_get(plan, "clusters"), "cost");
        if (fabs(found - least) > 1e-3)
            fail_msg("seed %d: found %f, but the best is %f", (int)seed, found, least);
        json_decref(plan);
        solver_free(&solver);
        day_free(&day);
        scenario_free(&scenario);
    }
}

TEST(search_finds_the_best_of_all_partitions)
{
    assert_search_finds_the_best(false);
}

TEST(search_finds_the_best_of_all_partitions_with_mixed_tariffs)
{
    assert_search_finds_the_best(true);
}

TEST(merit_order_gives_the_cost_of_a_schedule_with_mixed_tariffs)
{
    for (uint64_t seed = 0; seed < 20; seed += 2) {
        scenario_t scenario;
        day_t day;
        draw_community(&scenario, &day, seed, true);
        step_t steps[MEMBERS * SLOTS];
        solver_t solver = {&day, 1};
        double cost = 0;
        assert_true(solver_schedule(&solver, (uint32_t[MEMBERS]){}, &cost, steps, &(err_t){}));
        const merit_t *merit = merit_new(&day, &day.arena);
        double *amounts = arena_new(&day.arena, double, merit_size(merit));
        for (uint32_t member = 0; member < MEMBERS; member++) {
            double net[SLOTS];
            for (size_t t = 0; t < SLOTS; t++) {
                const step_t *step = &steps[(size_t)member * SLOTS + t];
                net[t] = step->import + step->received - step->export - step->sent;
            }
            merit_add(merit, amounts, member, net, 1);
        }
        assert_true(fabs(cost - merit_cost(merit, amounts)) < 1e-3);
        solver_free(&solver);
        day_free(&day);
        scenario_free(&scenario);
    }
}

/* If member 0 joined the cluster of `amounts`, and drew only in slot `t`. */
static double cost_if_drawn(const merit_t *merit, double *amounts, size_t t, double kwh)
{
    double net[SLOTS] = {};
    net[t] = kwh;
    merit_add(merit, amounts, 0, net, 1);
    double cost = merit_cost(merit, amounts);
    merit_add(merit, amounts, 0, net, -1);
    return cost;
}

/* Within a piece, its price is by how much the cluster's cost rises with a kWh. */
TEST(merit_pieces_are_the_slopes_of_its_cost)
{
    for (uint64_t seed = 0; seed < 20; seed += 2) {
        scenario_t scenario;
        day_t day;
        draw_community(&scenario, &day, seed, true);
        const merit_t *merit = merit_new(&day, &day.arena);
        double *amounts = arena_new(&day.arena, double, merit_size(merit));
        for (uint32_t member = 1; member < MEMBERS; member++)
            merit_add(merit, amounts, member, day.participants[member].net, 1);
        for (size_t t = 0; t < SLOTS; t++) {
            price_piece_t pieces[MERIT_MOST_PIECES];
            size_t count = merit_pieces(merit, amounts, 0, t, pieces);
            double from = -100, cost = cost_if_drawn(merit, amounts, t, from);
            for (size_t i = 0; i < count; i++) {
                double to = MIN(pieces[i].end, 100);
                cost += pieces[i].price * (to - from);
                assert_true(fabs(cost - cost_if_drawn(merit, amounts, t, to)) < 1e-6);
                from = to;
            }
        }
        day_free(&day);
        scenario_free(&scenario);
    }
}

TEST(sketch_is_exact_for_clusters_with_one_bank)
{
    for (uint64_t seed = 0; seed < 20; seed += 2) {
        scenario_t scenario;
        day_t day;
        draw_community(&scenario, &day, seed, false);
        uint32_t labels[MEMBERS] = {0, 0, 1, 2, 1, 1, 2, 2};
        static const step_t idle[MEMBERS * SLOTS];
        sketch_t sketch;
        sketch_init(&sketch, &day, labels, 3, idle);
        trial_t *trial = trial_new(&sketch);
        sketch_try(&sketch, trial, (move_t){.member = 0, .to = 2, .other = 7});
        sketch_accept(&sketch, trial);
        assert_int_equal(sketch.labels[7], 0);

        err_t err = {};
        solver_t solver = {&day, 1};
        double cost = 0;
        assert_true(solver_costs(&solver, sketch.labels, 1, &cost, &err));
        assert_true(fabs(cost - sketch_cost(&sketch)) < 1e-3);
        trial_free(trial);
        sketch_free(&sketch);
        solver_free(&solver);
        day_free(&day);
        scenario_free(&scenario);
    }
}

TEST(failure_of_the_solver_is_an_error)
{
    scenario_t scenario;
    day_t day;
    draw_community(&scenario, &day, 0, false);
    /* devices_check would have refused so little power. */
    const field_t *power = device_kinds[DEVICE_EV]->keys.fields;
    while (!text_equal(power->key, "ev_kw"))
        power++;
    char *ev = scenario.participants.at[MEMBERS - 1].devices[DEVICE_EV];
    *(energy_t *)(ev + power->offset) = KWH / 100;
    err_t err = {};
    assert_null(plan_day(&scenario, 0, (plan_run_t){.threads = 2}, &err));
    assert_says(&err, "cannot plan 2024-06-03 for h");
    day_free(&day);
    scenario_free(&scenario);
}
