/* A plan with mixed tariffs, against a plain linear program with a variable for each pair of
 * members. That is solved for each choice of the directions in which meters and batteries may run.
 */

#include <math.h>

#include "common/base/json.h"
#include "common/base/random.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "common/solver/lp.h"
#include "lab/plan/plan.h"
#include "server/mechanism/mechanisms.h"
#include "tests/unit/test.h"

enum { MEMBERS = 5, TARIFFS = 4, SLOTS = 4, SEEDS = 24 };

/* Of each battery, in kWh. It begins and ends the day half full. */
#define CAPACITY 4.0
#define MOST_FLOW 3.0
#define EFFICIENCY 0.9

/* In ct for a kWh against a meter's direction, so that each choice has a solution. */
#define PENALTY 1e6

/* Member i has the tariff i % TARIFFS, and the first members have the batteries. */
typedef struct {
    int batteries;
    bool has_negative_prices;
    double loss;
    int64_t import_price[TARIFFS][SLOTS], export_price[TARIFFS][SLOTS];
    int64_t load[MEMBERS][SLOTS], pv[MEMBERS][SLOTS];
} community_t;

static community_t draw_community(uint64_t seed)
{
    random_t random = {seed};
    community_t c = {(int)(seed % 3), seed % 3 < 2 && seed % 2, seed % 4 < 2 ? 0 : 0.1};
    double lowest = c.has_negative_prices ? -10 * CT_PER_KWH : 0;
    for (int t = 0; t < SLOTS; t++) {
        for (int i = 0; i < TARIFFS; i++) {
            c.import_price[i][t] = (int64_t)random_between(&random, lowest, 40 * CT_PER_KWH);
            c.export_price[i][t] = (int64_t)random_between(&random, lowest, 15 * CT_PER_KWH);
        }
        for (int i = 0; i < MEMBERS; i++) {
            c.load[i][t] = (int64_t)random_below(&random, 3 * KWH);
            c.pv[i][t] = (int64_t)random_below(&random, 3 * KWH);
        }
    }
    return c;
}

static json_t *plan_of(const community_t *c)
{
    bytes_t text = {};
    text_append(
        &text,
        "time: {start: 2024-06-03, duration: 1d, slot: 6h, tick: 1h}\n"
        "grid: {import_price: 0, export_price: 0}\nplan: {loss: %g, clusters: 1}\ntariffs:\n",
        c->loss);
    for (int i = 0; i < TARIFFS; i++)
        text_append(&text, "  t%d: {per_day: 0}\n", i);
    text_append(&text, "participants:\n");
    for (int i = 0; i < MEMBERS; i++)
        text_append(&text, "- {name: p%d, tariff: t%d%s}\n", i, i % TARIFFS,
                    i < c->batteries ? ", battery_kwh: 4, battery_kw: 0.5, battery_soc: 0.5, "
                                       "battery_efficiency: 0.9, battery_min_soc: 0"
                                     : "");
    char *yaml = text_finish(&text);
    scenario_t scenario;
    err_t err = {};
    assert_true(scenario_parse(&scenario, yaml, "test", nullptr, mechanism_section, &err));
    for (int i = 0; i < TARIFFS; i++) {
        profile_link(&scenario.grid.tariffs.at[i].import_price, c->import_price[i], 0, SLOTS);
        profile_link(&scenario.grid.tariffs.at[i].export_price, c->export_price[i], 0, SLOTS);
    }
    for (int i = 0; i < MEMBERS; i++) {
        profile_link(&scenario.participants.at[i].load.real, c->load[i], 0, SLOTS);
        profile_link(&scenario.participants.at[i].pv.real, c->pv[i], 0, SLOTS);
    }
    json_t *plan = plan_day(&scenario, 0, (plan_run_t){.threads = 1}, &err);
    assert_non_null(plan);
    scenario_free(&scenario);
    free(yaml);
    return plan;
}

static uint32_t add_flow(lp_t *lp, uint32_t row, double sign, double most, double cost)
{
    uint32_t column = lp_column(lp, 0, most, cost);
    lp_term(lp, row, column, sign);
    return column;
}

static bool take_bit(unsigned *directions)
{
    bool bit = *directions & 1;
    *directions >>= 1;
    return bit;
}

/* Returns the column of the charge at the slot's end. At prices above zero it never pays to waste
 * energy, so there a battery needs no direction. */
static uint32_t add_battery(lp_t *lp, const community_t *c, uint32_t balance, int t,
                            uint32_t before, unsigned *directions)
{
    bool charges = !c->has_negative_prices || take_bit(directions);
    bool discharges = !c->has_negative_prices || !charges;
    uint32_t row = lp_row(lp, t ? 0 : CAPACITY / 2, t ? 0 : CAPACITY / 2);
    lp_term(lp, row, add_flow(lp, balance, -1, charges * MOST_FLOW, 0), -EFFICIENCY);
    lp_term(lp, row, add_flow(lp, balance, 1, discharges * MOST_FLOW, 0), 1 / EFFICIENCY);
    uint32_t charge = t < SLOTS - 1 ? lp_column(lp, 0, CAPACITY, 0)
                                    : lp_column(lp, CAPACITY / 2, CAPACITY / 2, 0);
    lp_term(lp, row, charge, 1);
    if (t)
        lp_term(lp, row, before, -1);
    return charge;
}

static void add_slot(lp_t *lp, const community_t *c, int t, bool trades, uint32_t charges[MEMBERS],
                     unsigned *directions)
{
    uint32_t balances[MEMBERS];
    bool takes[MEMBERS];
    for (int i = 0; i < MEMBERS; i++) {
        double net = units_in(c->load[i][t] - c->pv[i][t], KWH);
        takes[i] = i < c->batteries ? take_bit(directions) : net > 0;
        balances[i] = lp_row(lp, net, net);
        if (takes[i])
            add_flow(lp, balances[i], 1, LP_UNBOUNDED,
                     units_in(c->import_price[i % TARIFFS][t], CT_PER_KWH));
        else
            add_flow(lp, balances[i], -1, LP_UNBOUNDED,
                     -units_in(c->export_price[i % TARIFFS][t], CT_PER_KWH));
        add_flow(lp, balances[i], -1, MAX(0, -net), 0);
        add_flow(lp, balances[i], takes[i] ? -1 : 1, LP_UNBOUNDED, PENALTY);
        if (i < c->batteries)
            charges[i] = add_battery(lp, c, balances[i], t, charges[i], directions);
    }
    for (int from = 0; trades && from < MEMBERS; from++)
        for (int to = 0; to < MEMBERS; to++)
            if (!takes[from] && takes[to])
                lp_term(lp, balances[to], add_flow(lp, balances[from], -1, LP_UNBOUNDED, 0),
                        1 - c->loss);
}

/* In currency units. */
static double least_cost(const community_t *c, bool trades)
{
    double least = INFINITY;
    lp_t lp = {};
    unsigned choices = 1u << c->batteries * SLOTS * (1 + c->has_negative_prices);
    for (unsigned choice = 0; choice < choices; choice++) {
        uint32_t charges[MEMBERS] = {};
        unsigned directions = choice;
        lp_clear(&lp);
        for (int t = 0; t < SLOTS; t++)
            add_slot(&lp, c, t, trades, charges, &directions);
        assert_true(lp_solve(&lp, &(err_t){}));
        least = MIN(least, lp.cost);
    }
    lp_free(&lp);
    return least / 100;
}

static void assert_costs(const json_t *plan, const char *name, double expected, uint64_t seed)
{
    const json_t *figures = json_object_get(plan, name), *bills = json_object_get(plan, "bills");
    double cost = json_number_at(figures, "cost"), billed = 0;
    for (size_t i = 0; i < MEMBERS; i++)
        billed += json_number_at(json_array_get(bills, i), name);
    if (fabs(cost - expected) > 2e-5 || fabs(billed - expected) > 2e-5)
        fail_msg("seed %d: %s costs %f and bills %f, not %f", (int)seed, name, cost, billed,
                 expected);
    assert_true(json_number_at(figures, "cost_gap") == 0);
}

TEST(plan_with_mixed_tariffs_is_the_optimum_of_the_plain_program)
{
    const char *wanted = getenv("LEM_PLAN_SEEDS");
    for (uint64_t seed = 0; seed < (wanted ? strtoull(wanted, nullptr, 10) : SEEDS); seed++) {
        community_t c = draw_community(seed);
        json_t *plan = plan_of(&c);
        assert_costs(plan, "alone", least_cost(&c, false), seed);
        assert_costs(plan, "pool", least_cost(&c, true), seed);
        json_decref(plan);
    }
}
