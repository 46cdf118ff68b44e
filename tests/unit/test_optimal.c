/* The optimal matchers against a plain linear program with a variable for each pair. */

#include <math.h>

#include "common/base/text.h"
#include "common/solver/lp.h"
#include "tests/unit/market.h"

enum { PEOPLE = 24, ORDERS = 2 * PEOPLE, ENTRIES = 6, SEEDS = 120, TESTED_SLOT = 3 };
enum { IMPORT = 315000, EXPORT = 40000, METERING = 3200 }; /* of market_random_scenario */

static const char *const tags[] = {"", "a", "b", "a b"};

/* Order i belongs to participant i / 2, whose ref for it is i % 2. The even participants bid. */
typedef struct {
    test_market_t market;
    random_t random;
    bool coarse;
    order_change_t orders[ORDERS];
    double ratings[PEOPLE];
    bool prefers[PEOPLE][PEOPLE];
    tariff_prices_t prices[PEOPLE];
} case_t;

static uint64_t draw(case_t *c, uint64_t bound)
{
    return random_below(&c->random, bound);
}

static void trade_slot(case_t *c)
{
    c->market.trades.n = 0;
    for (uint32_t i = 0; i < ORDERS; i++) {
        c->orders[i] = market_random_order(&c->random, i % 2, (side_t)(i / 2 % 2), c->coarse);
        c->orders[i].limit +=
            4 * CT_PER_KWH; /* so that some are beyond each of the grid's prices */
        command_t command = {COMMAND_ORDERS, i / 2, .slot = exchange_now(c->market.exchange).slot,
                             .orders = {&c->orders[i], 1}};
        assert_int_equal(market_submit(&c->market, command), VERDICT_ACCEPTED);
    }
    market_next_slot(&c->market);
}

static void set_prefers(case_t *c, uint32_t who, const char *text)
{
    assert_int_equal(
        market_submit(&c->market, (command_t){COMMAND_PREFERENCES, who, .prefers = text}),
        VERDICT_ACCEPTED);
}

/* Everyone trades with everyone in slot 0, and the sellers then deliver a part. */
static void earn_ratings(case_t *c)
{
    for (uint32_t i = 0; i < PEOPLE; i++)
        set_prefers(c, i, "rating:0");
    trade_slot(c);
    energy_t sold[PEOPLE] = {};
    vec_each (trade, &c->market.trades)
        sold[trade->seller] += trade->energy;
    market_next_slot(&c->market);
    for (uint32_t i = 0; i < PEOPLE; i++) {
        energy_t delivered = sold[i] * (energy_t)draw(c, 9) / 8;
        c->ratings[i] = sold[i] ? (double)delivered / (double)sold[i] : 1;
        assert_int_equal(market_reading(&c->market, c->market.scenario.participants.at[i].name, 0,
                                        -units_in(delivered, KWH)),
                         VERDICT_ACCEPTED);
    }
    market_next_slot(&c->market);
}

/* A random entry of `prefers`. Marks those whom it describes. */
static char *draw_entry(case_t *c, bool *preferred)
{
    const participant_spec_t *specs = c->market.scenario.participants.at;
    const participant_spec_t *model = &specs[draw(c, PEOPLE)];
    size_t parts = 1 + draw(c, 3); /* of a path like a0/a1/a0 */
    int length = (int)strnlen(model->area, 3 * parts - 1);
    char tag = draw(c, 2) ? 'a' : 'b';
    double rating = (double)draw(c, 9) / 8;
    uint64_t kind = draw(c, 12);
    for (int i = 0; i < PEOPLE; i++)
        preferred[i] |= kind == 0   ? strchr(specs[i].tags, tag) != nullptr
                        : kind == 1 ? strncmp(specs[i].area, model->area, (size_t)length) == 0
                        : kind == 2 ? c->ratings[i] >= rating
                                    : &specs[i] == model;
    return kind == 0   ? text_format("tag:%c", tag)
           : kind == 1 ? text_format("area:%.*s", length, model->area)
           : kind == 2 ? text_format("rating:%g", rating)
                       : mem_text(model->name);
}

static void draw_preferences(case_t *c)
{
    for (uint32_t i = 0; i < PEOPLE; i++) {
        bytes_t text = {};
        for (int entry = 0; entry < ENTRIES; entry++) {
            char *word = draw_entry(c, c->prefers[i]);
            bytes_append(&text, word, strlen(word));
            vec_push(&text, ' ');
            free(word);
        }
        vec_push(&text, 0);
        set_prefers(c, i, (const char *)text.at);
        vec_free(&text);
    }
}

static price_t draw_price(case_t *c, int least_ct, int most_ct)
{
    price_t step = c->coarse ? CT_PER_KWH : 1;
    return least_ct * CT_PER_KWH +
           (price_t)draw(c, (uint64_t)((most_ct - least_ct) * CT_PER_KWH / step)) * step;
}

/* The section `tariffs`. Some prices are negative, and some exports earn more than imports cost. */
static char *draw_tariffs(case_t *c, tariff_prices_t *prices, size_t count)
{
    bytes_t text = {};
    text_append(&text, "tariffs:\n");
    for (size_t i = 0; i < count; i++) {
        prices[i] = (tariff_prices_t){draw_price(c, -4, 45), draw_price(c, -8, 16)};
        text_append(&text, "  t%02zu: {import_price: %s, export_price: %s}\n", i,
                    units_format(prices[i].import_price, CT_PER_KWH).text,
                    units_format(prices[i].export_price, CT_PER_KWH).text);
    }
    return text_finish(&text);
}

/* With `tariffs`, the participants take turns in having one of that many, or the usual one. */
static void clear(case_t *c, uint64_t seed, const char *mechanism, size_t tariffs)
{
    *c = (case_t){.random = {seed}, .coarse = seed % 2};
    tariff_prices_t prices[PEOPLE + 1];
    char *section = draw_tariffs(c, prices, tariffs);
    prices[tariffs] = (tariff_prices_t){IMPORT, EXPORT};
    char *yaml = market_random_scenario(&c->random, mechanism, true, PEOPLE, section);
    *strstr(yaml, "30m") = '9';
    market_open(&c->market, yaml);
    free(yaml);
    free(section);
    for (size_t i = 0; i < PEOPLE; i++) {
        participant_spec_t *spec = &c->market.scenario.participants.at[i];
        size_t tariff = i % (tariffs + 1);
        spec->tags = tags[draw(c, COUNT(tags))];
        if (tariff < tariffs)
            spec->tariff.text = c->market.scenario.grid.tariffs.at[tariff].name;
        c->prices[i] = prices[tariff];
    }
    earn_ratings(c);
    draw_preferences(c);
    assert_int_equal(exchange_now(c->market.exchange).slot, TESTED_SLOT);
    trade_slot(c);
}

typedef enum { MAX_VOLUME, PREFERRED, WELFARE } goal_t;

/* What a pair is worth to a goal, and how near it is. */
typedef struct {
    bool allowed;
    double worth, nearness;
} pair_t;

static pair_t judge(const case_t *c, goal_t goal, uint32_t bid, uint32_t offer)
{
    const scenario_t *rules = &c->market.scenario;
    const areas_t *areas = exchange_areas(c->market.exchange);
    int level =
        areas
            ->at[areas_shared(areas, areas_find(areas, rules->participants.at[bid / 2].area),
                              areas_find(areas, rules->participants.at[offer / 2].area))]
            .level;
    price_t added = METERING + rules->levels.at[level].fee.constant;
    price_t import = c->prices[bid / 2].import_price, export = c->prices[offer / 2].export_price;
    price_t most = goal == WELFARE ? MIN(c->orders[bid].limit, import) : c->orders[bid].limit;
    price_t base =
        added + (goal == WELFARE ? MAX(c->orders[offer].limit, export) : c->orders[offer].limit);
    return (pair_t){
        c->orders[bid].side == SIDE_BID && c->orders[offer].side == SIDE_OFFER &&
            base * RATIO_ONE + MAX(0, base) * rules->grid.vat <= most * RATIO_ONE &&
            (goal != PREFERRED ||
             (c->prefers[bid / 2][offer / 2] && c->prefers[offer / 2][bid / 2])),
        goal == WELFARE ? units_in(import - export - added, CT_PER_KWH) : 1,
        (double)rules->levels.n - level,
    };
}

/* The most worth, and the most nearness that goes with it. */
static pair_t solve(const case_t *c, goal_t goal, const energy_t *open)
{
    lp_t lp = {};
    err_t err = {};
    VEC(double) nearness = {};
    for (uint32_t i = 0; i < ORDERS; i++)
        lp_row(&lp, 0, units_in(open[i], KWH));
    uint32_t worth = lp_row(&lp, 0, LP_UNBOUNDED);
    for (uint32_t bid = 0; bid < ORDERS; bid++) {
        for (uint32_t offer = 0; offer < ORDERS; offer++) {
            pair_t pair = judge(c, goal, bid, offer);
            if (!pair.allowed)
                continue;
            uint32_t column = lp_column(&lp, 0, LP_UNBOUNDED, -pair.worth);
            lp_term(&lp, bid, column, 1);
            lp_term(&lp, offer, column, 1);
            lp_term(&lp, worth, column, pair.worth);
            vec_push(&nearness, pair.nearness);
        }
    }
    assert_true(lp_solve(&lp, &err));
    pair_t best = {.worth = -lp.cost};
    lp.rows.at[worth].low = best.worth - 1e-8;
    vec_each (near, &nearness)
        lp.columns.at[near - nearness.at].cost = -*near;
    assert_true(lp_solve(&lp, &err));
    best.nearness = -lp.cost;
    vec_free(&nearness);
    lp_free(&lp);
    return best;
}

/* The trades from `first` up to `end` are an optimum on what the earlier ones left. */
static double assert_optimal(const case_t *c, goal_t goal, size_t first, size_t end)
{
    energy_t open[ORDERS];
    for (int i = 0; i < ORDERS; i++)
        open[i] = c->orders[i].energy;
    pair_t got = {};
    for (size_t i = 0; i < end; i++) {
        const trade_t *trade = &c->market.trades.at[i];
        uint32_t bid = 2 * trade->buyer + trade->bid_ref;
        uint32_t offer = 2 * trade->seller + trade->offer_ref;
        if (i < first) {
            open[bid] -= trade->energy;
            open[offer] -= trade->energy;
            continue;
        }
        pair_t pair = judge(c, goal, bid, offer);
        assert_true(pair.allowed);
        if (goal == WELFARE)
            assert_true(trade->buyer_price <= c->prices[trade->buyer].import_price &&
                        trade->seller_price >= c->prices[trade->seller].export_price);
        got.worth += pair.worth * units_in(trade->energy, KWH);
        got.nearness += pair.nearness * units_in(trade->energy, KWH);
    }
    pair_t best = solve(c, goal, open);
    assert_true(fabs(got.worth - best.worth) < 1e-6);
    assert_true(fabs(got.nearness - best.nearness) < 1e-4);
    return got.worth;
}

static uint64_t seeds(void)
{
    const char *given = getenv("LEM_SEEDS");
    return given ? strtoull(given, nullptr, 10) : SEEDS;
}

static void assert_always_optimal(const char *mechanism, goal_t goal, size_t tariffs)
{
    double worth = 0;
    for (uint64_t seed = 0; seed < seeds(); seed++) {
        case_t c;
        clear(&c, seed, mechanism, tariffs);
        worth += assert_optimal(&c, goal, 0, c.market.trades.n);
        market_free(&c.market);
    }
    assert_true(worth > (double)seeds());
}

TEST(max_volume_is_the_nearest_optimum_of_the_plain_program)
{
    assert_always_optimal("max-volume", MAX_VOLUME, 0);
}

TEST(preferred_is_the_nearest_optimum_of_the_plain_program)
{
    assert_always_optimal("preferred", PREFERRED, 0);
}

TEST(welfare_is_the_nearest_optimum_of_the_plain_program)
{
    assert_always_optimal("welfare", WELFARE, 0);
}

TEST(welfare_with_mixed_tariffs_is_the_nearest_optimum_of_the_plain_program)
{
    assert_always_optimal("welfare", WELFARE, 2);
    assert_always_optimal("welfare", WELFARE, PEOPLE);
}

/* A first stage that is optimal leaves no mutual pair open, so its trades are the mutual ones. */
static void assert_optimal_in_both_stages(size_t tariffs)
{
    double second = 0;
    for (uint64_t seed = 0; seed < seeds(); seed++) {
        case_t c;
        clear(&c, seed, "two-level", tariffs);
        size_t first = 0;
        vec_each (trade, &c.market.trades)
            first +=
                c.prefers[trade->buyer][trade->seller] && c.prefers[trade->seller][trade->buyer];
        assert_optimal(&c, PREFERRED, 0, first);
        second += assert_optimal(&c, WELFARE, first, c.market.trades.n);
        market_free(&c.market);
    }
    assert_true(second > (double)seeds());
}

TEST(two_level_is_optimal_in_both_stages)
{
    assert_optimal_in_both_stages(0);
    assert_optimal_in_both_stages(PEOPLE);
}

TEST(rejected_preferences_leave_the_old_ones)
{
    static const char *const faults[][2] = {
        {"cy bob", "'bob' in prefers is no participant"},
        {"area:West", "'area:West' in prefers is no area"},
        {"rating:1.5", "from 0 to 1"},
        {"rating:", "from 0 to 1"},
        {"tag:", "names no tag"},
        {"tag:\x1b", "printable"},
    };
    test_market_t m;
    market_open(&m, TIME_OF("15m") PLAIN_GRID "levels: [{name: c, mechanism: preferred}]\n"
                                              "participants: [{name: al, prefers: bo}, {name: bo, "
                                              "prefers: al}, {name: cy, prefers: al}]");
    for (size_t i = 0; i < COUNT(faults); i++) {
        assert_int_equal(
            market_submit(&m, (command_t){COMMAND_PREFERENCES, 0, .prefers = faults[i][0]}),
            VERDICT_REJECTED);
        assert_says(&m.why, faults[i][1]);
    }
    market_bid(&m, "al", 2, 20);
    market_offer(&m, "bo", 1, 15);
    market_offer(&m, "cy", 1, 11);
    market_next_slot(&m);
    assert_int_equal(m.trades.n, 1);
    assert_int_equal(m.trades.at[0].seller, market_participant(&m, "bo"));
    market_free(&m);
}

/* Seller i gives up 10,000 - 2,000 i ct/kWh, and the buyer takes all but the dearest two. */
TEST(welfare_is_exact_with_tariffs_at_the_limits_of_price)
{
    bytes_t tariffs = {}, rows = {};
    for (int i = 0; i <= 10; i++) {
        text_append(&tariffs, "t%d: {export_price: %d}, ", i, 10000 - 2000 * i);
        text_append(&rows, "{name: s%d, tariff: t%d}, ", i, i);
    }
    char *section = text_finish(&tariffs), *sellers = text_finish(&rows);
    char *yaml = text_format(TIME_OF("15m") "grid: {import_price: 10000, export_price: 0}\n"
                                            "levels: [{name: c, mechanism: welfare}]\n"
                                            "tariffs: {%s}\nparticipants: [%s{name: al}]",
                             section, sellers);
    test_market_t m;
    market_open(&m, yaml);
    market_bid(&m, "al", 900000, 10000);
    for (int i = 0; i <= 10; i++)
        market_offer(&m, m.scenario.participants.at[i].name, 100000, -10000);
    market_next_slot(&m);
    assert_int_equal(m.trades.n, 9);
    vec_each (trade, &m.trades)
        assert_true(trade->seller >= 2 && trade->energy == 100000 * KWH);
    market_free(&m);
    free(yaml);
    free(section);
    free(sellers);
}

TEST(welfare_is_exact_at_the_limits_of_price_and_energy)
{
    test_market_t m;
    market_open(
        &m,
        TIME_OF(
            "15m") "grid: {import_price: 10000, export_price: -10000}\n"
                   "levels: [{name: b, mechanism: none}, {name: c, fee: 0.0001, mechanism: "
                   "welfare}]\n"
                   "participants: [{name: al, area: N}, {name: bo, area: S}, {name: cy, area: N}]");
    market_bid(&m, "al", 1000000, 10000);
    market_offer(&m, "bo", 1000000, -10000);
    market_offer(&m, "cy", 0.000001, 10000);
    market_next_slot(&m);
    assert_int_equal(m.trades.n, 2);
    vec_each (trade, &m.trades)
        assert_int_equal(trade->energy,
                         trade->seller == market_participant(&m, "cy") ? 1 : ENERGY_MAX - 1);
    market_free(&m);
}
