/* The day-ahead program of the blocks strategy. */

#include "agent/strategy/day_ahead.h"
#include "common/base/random.h"
#include "tests/unit/test.h"

enum { SLOTS = 12, SCENARIOS = 4 };

/* The grid sells at 25 and buys at 0. */
static void solve(int slots, int scenarios, draw_t *draws)
{
    price_t import[SLOTS];
    price_t export[SLOTS] = {};
    for (int slot = 0; slot < SLOTS; slot++)
        import[slot] = 25 * CT_PER_KWH;
    err_t err = {};
    assert_true(day_ahead_solve(&(day_ahead_t){slots, scenarios, draws, import, export}, &err));
}

TEST(load_moves_from_the_dear_slot_to_the_cheap_one)
{
    draw_t draws[] = {{0, 10 * CT_PER_KWH, KWH, KWH / 10, 0},
                      {0, 20 * CT_PER_KWH, 2 * KWH, KWH / 5, 0}};
    solve(2, 1, draws);
    assert_int_equal(draws[0].traded, 1100000);
    assert_int_equal(draws[1].traded, 1900000);
}

TEST(no_more_is_bid_at_a_high_price_than_is_needed_at_a_low_one)
{
    draw_t draws[] = {{0, 10 * CT_PER_KWH, KWH, 0, 0}, {1, 20 * CT_PER_KWH, 2 * KWH, 0, 0}};
    solve(1, 2, draws);
    assert_int_equal(draws[0].traded, KWH);
    assert_int_equal(draws[1].traded, KWH);
}

/* To sell at 10 in the first scenario it would sell at 20 in the second too, from an import
 * at 25. */
TEST(no_scenario_buys_and_sells_at_once_though_it_would_pay)
{
    draw_t draws[] = {{0, 10 * CT_PER_KWH, -KWH, 0, 0}, {1, 20 * CT_PER_KWH, 0, KWH, 0}};
    solve(1, 2, draws);
    assert_int_equal(draws[0].traded, 0);
    assert_int_equal(draws[1].traded, 0);
}

TEST(moving_load_can_turn_a_buyer_into_a_seller)
{
    draw_t draws[] = {{0, 5 * CT_PER_KWH, KWH, KWH, 0}, {0, 20 * CT_PER_KWH, KWH / 4, KWH, 0}};
    solve(2, 1, draws);
    assert_int_equal(draws[0].traded, 2 * KWH);
    assert_int_equal(draws[1].traded, -3 * KWH / 4);
}

TEST(random_curves_fall_with_the_price_and_can_be_delivered)
{
    int steps = 0;
    for (uint64_t seed = 0; seed < 20; seed++) {
        random_t random = {seed};
        draw_t draws[SLOTS * SCENARIOS];
        for (int i = 0; i < SLOTS * SCENARIOS; i++)
            draws[i] = (draw_t){
                .scenario = (i + i / SCENARIOS) % SCENARIOS,
                .price = 6 * CT_PER_KWH * (i % SCENARIOS) +
                         (price_t)random_below(&random, 6 * CT_PER_KWH),
                .need =
                    (energy_t)random_below(&random, KWH) + (i / SCENARIOS % 3 - 2) * KWH * 2 / 3,
                .room = (energy_t)random_below(&random, KWH / 2),
            };
        solve(SLOTS, SCENARIOS, draws);
        for (int i = 0; i < SLOTS * SCENARIOS; i++) {
            assert_true(draws[i].traded <= MAX(0, draws[i].need + draws[i].room) + 1);
            assert_true(draws[i].traded >= MIN(0, draws[i].need - draws[i].room) - 1);
            if (i % SCENARIOS > 0) {
                assert_true(draws[i].traded <= draws[i - 1].traded);
                steps += draws[i].traded < draws[i - 1].traded;
            }
        }
    }
    assert_true(steps > 100);
}
