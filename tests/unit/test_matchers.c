/* The slot mechanisms against plain models that visit every pair. */

#include <math.h>

#include "common/base/text.h"
#include "tests/unit/market.h"

enum { SIDE = 20, PEOPLE = 2 * SIDE, SEEDS = 150 };

/* The first SIDE participants bid, and the others offer. */
typedef struct {
    test_market_t market;
    order_change_t orders[PEOPLE];
} cleared_t;

static void clear(cleared_t *c, uint64_t seed, const char *mechanism, const char *options,
                  bool coarse)
{
    random_t random = {seed};
    char *yaml = market_random_scenario(&random, mechanism, true, PEOPLE, options);
    market_open(&c->market, yaml);
    free(yaml);
    for (uint32_t i = 0; i < PEOPLE; i++) {
        c->orders[i] = market_random_order(&random, 0, i < SIDE ? SIDE_BID : SIDE_OFFER, coarse);
        market_submit(&c->market, (command_t){COMMAND_ORDERS, i, .orders = {&c->orders[i], 1}});
    }
    market_next_slot(&c->market);
}

static int shared_level(const cleared_t *c, int a, int b)
{
    const areas_t *areas = exchange_areas(c->market.exchange);
    const participant_spec_t *specs = c->market.scenario.participants.at;
    return areas
        ->at[areas_shared(areas, areas_find(areas, specs[a].area),
                          areas_find(areas, specs[b].area))]
        .level;
}

static bool is_feasible(const cleared_t *c, int bid, int offer)
{
    const scenario_t *rules = &c->market.scenario;
    int64_t base =
        c->orders[offer].limit + 3200 + rules->levels.at[shared_level(c, bid, offer)].fee.constant;
    return base * RATIO_ONE + MAX(0, base) * rules->grid.vat <= c->orders[bid].limit * RATIO_ONE;
}

enum { SOURCE = PEOPLE, SINK, NODES };

static energy_t push(energy_t room[NODES][NODES], bool *seen, int from, energy_t most)
{
    seen[from] = true;
    for (int to = NODES - 1; to >= 0; to--) {
        if (seen[to] || room[from][to] == 0)
            continue;
        energy_t sent = to == SINK ? MIN(most, room[from][to])
                                   : push(room, seen, to, MIN(most, room[from][to]));
        room[from][to] -= sent;
        room[to][from] += sent;
        if (sent)
            return sent;
    }
    return 0;
}

static energy_t plain_max_flow(const cleared_t *c)
{
    energy_t room[NODES][NODES] = {};
    for (int i = 0; i < SIDE; i++) {
        room[SOURCE][i] = c->orders[i].energy;
        room[SIDE + i][SINK] = c->orders[SIDE + i].energy;
        for (int offer = SIDE; offer < PEOPLE; offer++)
            room[i][offer] = is_feasible(c, i, offer) ? ENERGY_MAX : 0;
    }
    energy_t total = 0;
    for (energy_t sent; (sent = push(room, (bool[NODES]){}, SOURCE, ENERGY_MAX));)
        total += sent;
    return total;
}

static void sum_fills(const cleared_t *c, energy_t *filled)
{
    vec_each (trade, &c->market.trades) {
        filled[trade->buyer] += trade->energy;
        filled[trade->seller] += trade->energy;
    }
}

TEST(max_volume_equals_a_plain_maximum_flow)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        cleared_t c;
        clear(&c, seed, "max-volume", "", seed % 2);
        assert_int_equal(c.market.results.energy, plain_max_flow(&c));
        market_free(&c.market);
    }
}

TEST(completion_reaches_the_maximum_and_takes_from_nobody)
{
    static const char *const groupings[] = {"price", "quantity", "welfare", "location"};
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        energy_t filled[2][PEOPLE] = {};
        for (int complete = 0; complete < 2; complete++) {
            char *options = text_format(
                "clustering: {group_by: %s, linkage: [price, quantity, welfare], complete: %d}",
                groupings[seed / 2 % 4], complete);
            cleared_t c;
            clear(&c, seed, "clustering", options, seed % 2);
            sum_fills(&c, filled[complete]);
            if (complete)
                assert_int_equal(c.market.results.energy, plain_max_flow(&c));
            market_free(&c.market);
            free(options);
        }
        for (int i = 0; i < PEOPLE; i++)
            assert_true(filled[1][i] >= filled[0][i]);
    }
}

static double distance(const cleared_t *c, const energy_t *open, int bid, int offer)
{
    double scale = CT_PER_KWH;
    for (int i = 0; i < PEOPLE; i++)
        scale = fmax(scale, fabs((double)c->orders[i].limit));
    return fabs((double)(c->orders[bid].limit - c->orders[offer].limit)) / scale +
           fabs(log((double)open[bid] / (double)open[offer])) + 0.1 * shared_level(c, bid, offer);
}

static double least_distance(const cleared_t *c, const energy_t *open)
{
    double least = INFINITY;
    for (int bid = 0; bid < SIDE; bid++)
        for (int offer = SIDE; offer < PEOPLE; offer++)
            if (open[bid] && open[offer] && is_feasible(c, bid, offer))
                least = fmin(least, distance(c, open, bid, offer));
    return least;
}

TEST(nearest_feasible_pair_of_a_meeting_always_trades_next)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        cleared_t c;
        clear(&c, seed, "clustering", "clustering: {clusters: 1, complete: false}", seed % 2);
        energy_t open[PEOPLE];
        for (int i = 0; i < PEOPLE; i++)
            open[i] = c.orders[i].energy;
        vec_each (trade, &c.market.trades) {
            assert_true(distance(&c, open, (int)trade->buyer, (int)trade->seller) <
                        least_distance(&c, open) + 1e-9);
            assert_int_equal(trade->energy, MIN(open[trade->buyer], open[trade->seller]));
            open[trade->buyer] -= trade->energy;
            open[trade->seller] -= trade->energy;
        }
        assert_true(isinf(least_distance(&c, open)));
        market_free(&c.market);
    }
}

TEST(random_gives_near_and_far_pairs_the_same_chance)
{
    test_market_t m;
    market_open(&m, "time: {start: 2024-06-01, duration: 30d, tick: 15m}\n" PLAIN_GRID
                    "levels: [{name: b, mechanism: none}, {name: z, mechanism: none}, {name: c, "
                    "mechanism: random}]\n"
                    "participants: [{name: near, area: N/1}, {name: mid, area: N/2}, {name: far, "
                    "area: S/3}, {name: buyer, area: N/1}]");
    int wins[3] = {};
    while (exchange_opening(m.exchange)->trading) {
        market_offer(&m, "near", 1, 10);
        market_offer(&m, "mid", 1, 11);
        market_offer(&m, "far", 1, 12);
        market_bid(&m, "buyer", 1, 20);
        market_next_slot(&m);
        wins[vec_last(&m.trades)->seller]++;
    }
    for (int i = 0; i < 3; i++)
        assert_in_range(wins[i], 960 - 100, 960 + 100);
    market_free(&m);
}

TEST(grouping_by_location_keeps_two_villages_apart)
{
    test_market_t m;
    market_open(
        &m, TIME_OF("15m") PLAIN_GRID
        "levels: [{name: c, mechanism: clustering}]\n"
        "clustering: {clusters: 2, group_by: location, linkage: [welfare], complete: false}\n"
        "participants: [{name: w1, latitude: 0, longitude: 179.99}, {name: w2, latitude: 0, "
        "longitude: -179.99},"
        " {name: e, latitude: 0, longitude: 170}, {name: s, latitude: 0, longitude: 0}]");
    market_bid(&m, "w1", 1, 20);
    market_bid(&m, "w2", 1, 20);
    market_bid(&m, "e", 1, 25); /* the best bid, but the two across the date line weigh more */
    market_offer(&m, "s", 2, 10);
    market_next_slot(&m);
    assert_int_equal(m.trades.n, 2);
    vec_each (trade, &m.trades)
        assert_int_not_equal(trade->buyer, market_participant(&m, "e"));
    market_free(&m);
}
