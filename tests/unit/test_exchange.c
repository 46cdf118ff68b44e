/* The rules of orders, forwarding and prices, on small cases worked out by hand. */

#include "tests/unit/market.h"

#define LEVELS "levels: [{name: block}, {name: zone, fee: 1.61}, {name: community, fee: 3.33}]\n"
#define PEOPLE                                                                                     \
    "participants: [{name: a, area: N/1}, {name: b, area: N/1}, {name: c, area: N/2}, {name: "     \
    "far, area: S/3}]\n"
#define TOWN TIME_OF("1h") PLAIN_GRID LEVELS PEOPLE

TEST(order_reaches_zone_after_two_ticks)
{
    test_market_t m;
    market_open(&m, TOWN);
    market_offer(&m, "a", 1, 10);
    market_bid(&m, "c", 1, 20);
    market_ticks(&m, 2);
    assert_int_equal(m.trades.n, 0);
    market_ticks(&m, 1);
    assert_int_equal(m.trades.n, 1);
    assert_int_equal(m.trades.at[0].tick, 2);
    assert_int_equal(m.trades.at[0].level, 1);
    market_free(&m);
}

TEST(forwarded_order_pays_only_the_top_fee)
{
    test_market_t m;
    market_open(&m, TOWN);
    market_offer(&m, "a", 1, 10);
    market_bid(&m, "far", 1, 20);
    market_next_slot(&m);
    assert_int_equal(m.trades.n, 1);
    assert_int_equal(m.trades.at[0].fee, 33300);
    assert_int_equal(m.trades.at[0].seller_money, 166700);
    assert_int_equal(trade_buyer_money(&m.trades.at[0]), 200000);
    market_free(&m);
}

TEST(amended_order_keeps_climbing)
{
    test_market_t m;
    market_open(&m,
                TIME_OF("15m") PLAIN_GRID "levels: [{name: a}, {name: b}, {name: c}, {name: d}]\n"
                                          "participants: [{name: deep, area: x/y/z}, {name: top}]");
    market_offer(&m, "top", 1, 10);
    for (int step = 0; step < 2; step++) {
        market_bid(&m, "deep", 1, 20 + step);
        market_ticks(&m, 4);
    }
    assert_int_equal(m.trades.n, 1);
    assert_int_equal(m.trades.at[0].tick, 6);
    assert_int_equal(m.trades.at[0].buyer_price, 21 * CT_PER_KWH);
    market_free(&m);
}

TEST(closure_takes_a_late_order_to_the_top)
{
    test_market_t m;
    market_open(&m, TOWN);
    market_ticks(&m, 59);
    market_offer(&m, "a", 1, 10);
    market_bid(&m, "far", 1, 20);
    market_next_slot(&m);
    assert_int_equal(m.trades.n, 1);
    assert_int_equal(m.trades.at[0].tick, 60);
    market_free(&m);
}

TEST(command_that_crosses_its_owner_is_rejected_whole)
{
    test_market_t m;
    market_open(&m, TOWN);
    order_change_t both[] = {{0, SIDE_BID, KIND_STORAGE, KWH, 20 * CT_PER_KWH},
                             {1, SIDE_OFFER, KIND_STORAGE, KWH, 20 * CT_PER_KWH}};
    assert_int_equal(market_submit(&m, (command_t){COMMAND_ORDERS, 0, .orders = {both, 2}}),
                     VERDICT_REJECTED);
    assert_says(&m.why, "at or above its own offer");
    market_next_slot(&m);
    assert_int_equal(m.ended.n, 0);

    market_bid(&m, "a", 1, 19.9999);
    market_offer(&m, "a", 1, 20);
    assert_int_equal(market_order(&m, "a", 0, SIDE_BID, 1, 20), VERDICT_REJECTED);
    market_next_slot(&m);
    assert_int_equal(m.trades.n, 0);
    market_free(&m);
}

TEST(amendment_counts_what_is_filled)
{
    test_market_t m;
    market_open(&m, TOWN);
    market_offer(&m, "a", 3, 15);
    market_bid(&m, "b", 1, 20);
    market_ticks(&m, 1);
    market_offer(&m, "a", 3, 12);
    market_bid(&m, "c", 10, 20);
    market_next_slot(&m);
    assert_int_equal(m.trades.n, 2);
    assert_int_equal(m.trades.at[1].energy, 2 * KWH);
    market_free(&m);
}

TEST(nearby_offer_wins_when_the_fee_rules_out_a_cheaper_one)
{
    test_market_t m;
    market_open(&m, TIME_OF("15m") PLAIN_GRID PEOPLE
                "levels: [{name: block, mechanism: none}, {name: zone, fee: 1, mechanism: none},"
                " {name: community, fee: 3.33, mechanism: clustering}]");
    market_offer(&m, "b", 1, 20);
    market_offer(&m, "far", 1, 19);
    market_bid(&m, "a", 2, 21);
    market_next_slot(&m);
    assert_int_equal(m.trades.n, 1);
    assert_int_equal(m.trades.at[0].seller, market_participant(&m, "b"));
    assert_int_equal(m.trades.at[0].buyer_price, 205000);
    market_free(&m);
}

TEST(negative_prices_trade_without_vat)
{
    test_market_t m;
    market_open(&m, TIME_OF("15m") LEVELS PEOPLE
                "grid: {import_price: -1, export_price: -9, metering_fee: 0.5, vat: 19%}");
    market_offer(&m, "a", 2, -8);
    market_bid(&m, "b", 1, -3);
    market_finish(&m);
    assert_int_equal(m.trades.at[0].seller_price, -35000);
    assert_int_equal(m.trades.at[0].vat, 0);
    assert_int_equal(m.entries.at[0].cost, 35000 + 90000); /* it pays to be rid of both kWh */
    market_free(&m);
}

TEST(tiny_and_huge_orders_add_up_exactly)
{
    test_market_t m;
    market_open(&m, TOWN);
    market_offer(&m, "a", 1000000, 9999);
    market_bid(&m, "b", 0.000001, 10000);
    assert_int_equal(market_order(&m, "b", 5, SIDE_BID, 1000000, 9999.9999), VERDICT_ACCEPTED);
    market_next_slot(&m);
    assert_int_equal(m.results.energy, ENERGY_MAX);
    assert_int_equal(m.results.sellers_got, 100 + INT64_C(99999998999900));
    market_free(&m);
}

TEST(decimal_energies_leave_no_dust_to_set_a_price)
{
    test_market_t m;
    market_open(&m, TIME_OF("15m") PLAIN_GRID
                "levels: [{name: all, mechanism: pay-as-clear}]\n"
                "participants: [{name: a}, {name: b}, {name: c}, {name: s}]");
    market_offer(&m, "s", 0.3, 10);
    market_bid(&m, "a", 0.1, 25);
    market_bid(&m, "b", 0.2, 22);
    market_bid(&m, "c", 1, 11);
    market_next_slot(&m);
    assert_int_equal(m.trades.n, 2);
    assert_int_equal(m.trades.at[0].buyer_price, 22 * CT_PER_KWH);
    market_free(&m);
}

TEST(equal_bids_win_about_equally_often)
{
    test_market_t m;
    market_open(&m, "time: {start: 2024-06-01, duration: 30d, tick: 15m}\n" PLAIN_GRID
                    "participants: [{name: a}, {name: b}, {name: c}, {name: s}]");
    int wins[3] = {};
    while (exchange_opening(m.exchange)->trading) {
        market_bid(&m, "a", 1, 20);
        market_bid(&m, "b", 1, 20);
        market_bid(&m, "c", 1, 20);
        market_offer(&m, "s", 1, 10);
        market_next_slot(&m);
        wins[vec_last(&m.trades)->buyer]++;
    }
    for (int i = 0; i < 3; i++)
        assert_in_range(wins[i], 960 - 100, 960 + 100); /* four standard deviations */
    market_free(&m);
}

TEST(earlier_tick_wins_a_tie)
{
    test_market_t m;
    market_open(&m, TOWN);
    for (int slot = 0; slot < 4; slot++) {
        market_bid(&m, slot % 2 ? "a" : "b", 1, 15);
        market_ticks(&m, 1);
        market_bid(&m, "a", 1, 20);
        market_bid(&m, "b", 1, 20);
        market_ticks(&m, 5);
        market_offer(&m, "c", 1, 10);
        market_next_slot(&m);
        assert_int_equal(vec_last(&m.trades)->buyer, market_participant(&m, slot % 2 ? "a" : "b"));
    }
    market_free(&m);
}

TEST(slot_that_does_not_cross_carries_nothing_over)
{
    test_market_t m;
    market_open(&m, TOWN);
    market_offer(&m, "a", 5, 10);
    market_bid(&m, "b", 1, 20);
    for (int slot = 1; slot < 4; slot++) {
        market_next_slot(&m);
        if (slot > 1)
            market_bid(&m, "b", 1, 20);
        if (slot > 2)
            market_offer(&m, "a", 1, 25);
    }
    market_next_slot(&m);
    assert_int_equal(m.trades.n, 1);
    assert_int_equal(m.results.buyers_paid, 0);
    market_free(&m);
}

TEST(every_order_tells_its_owner_how_it_ended)
{
    test_market_t m;
    market_open(&m, TOWN);
    market_offer(&m, "a", 3, 10);
    market_bid(&m, "b", 1, 20);
    market_bid(&m, "c", 1, 5);
    market_bid(&m, "far", 1, 5);
    market_bid(&m, "c", 0, 0);
    market_next_slot(&m);
    const order_outcome_t outcomes[] = {ORDER_EXPIRED, ORDER_FILLED, ORDER_CANCELLED,
                                        ORDER_EXPIRED};
    const energy_t filled[] = {KWH, KWH, 0, 0};
    assert_int_equal(m.ended.n, 4);
    vec_each (end, &m.ended) {
        assert_int_equal(end->state.outcome, outcomes[end->participant]);
        assert_int_equal(end->state.filled, filled[end->participant]);
    }
    market_free(&m);
}

TEST(wrong_orders_are_rejected_with_the_reason)
{
    test_market_t m;
    market_open(&m, TOWN);
    market_next_slot(&m);
    order_change_t change = {0, SIDE_BID, KIND_LOAD, KWH, 0};
    market_submit(&m, (command_t){COMMAND_ORDERS, 0, .slot = 0, .orders = {&change, 1}});
    assert_says(&m.why, "slot 0 has closed");
    market_submit(&m, (command_t){COMMAND_ORDERS, 0, .slot = 2, .orders = {&change, 1}});
    assert_says(&m.why, "not open yet");
    market_order(&m, "a", 0, SIDE_BID, 1000001, 1);
    assert_says(&m.why, "energy must be");
    market_order(&m, "a", 0, SIDE_BID, 1, -10001);
    assert_says(&m.why, "limit must be");
    for (uint32_t ref = 0; ref <= LIMIT_OPEN_ORDERS; ref++)
        assert_int_equal(market_order(&m, "a", ref, SIDE_BID, 1, 1),
                         ref < LIMIT_OPEN_ORDERS ? VERDICT_ACCEPTED : VERDICT_REJECTED);
    assert_says(&m.why, "64 open orders");
    market_order(&m, "a", 0, SIDE_OFFER, 1, 2);
    assert_says(&m.why, "cannot change its side");
    market_free(&m);
}

TEST(command_sent_again_changes_nothing)
{
    test_market_t m;
    market_open(&m, TOWN);
    market_bid(&m, "a", 1, 20);
    market_bid(&m, "a", 0, 0);
    m.last_id = 0;
    assert_int_equal(market_order(&m, "a", 0, SIDE_BID, 1, 20), VERDICT_REPEATED);
    market_offer(&m, "b", 1, 10);
    market_next_slot(&m);
    assert_int_equal(m.trades.n, 0);
    market_free(&m);
}

TEST(silent_meter_is_settled_provisionally_and_the_others_finally)
{
    test_market_t m;
    market_open(&m, TIME_OF("15m") PLAIN_GRID "participants: [{name: silent}, {name: roof}]");
    market_bid(&m, "silent", 3, 20);
    market_offer(&m, "roof", 2, 10);
    assert_int_equal(market_reading(&m, "roof", 0, -1), VERDICT_REJECTED);
    market_next_slot(&m);
    market_next_slot(&m);
    assert_int_equal(market_reading(&m, "roof", 0, -1.5), VERDICT_ACCEPTED);
    market_finish(&m);
    assert_int_equal(m.entries.at[0].status, ENTRY_PROVISIONAL);
    assert_int_equal(m.entries.at[0].cost, (2 * 20 + 30) * CENT);
    assert_int_equal(m.entries.at[1].status, ENTRY_FINAL);
    assert_int_equal(m.entries.at[1].cost, (-2 * 20 + 15) * CENT); /* it buys what it oversold */
    market_free(&m);
}

TEST(island_keeps_orders_in_from_the_next_slot)
{
    test_market_t m;
    market_open(&m, TOWN);
    assert_int_equal(
        market_submit(&m, (command_t){COMMAND_ISLAND, NONE, .grid = {"N", .island = true}}),
        VERDICT_ACCEPTED);
    for (int slot = 0; slot < 2; slot++) {
        market_offer(&m, "a", 1, 10);
        market_bid(&m, "far", 1, 20);
        market_next_slot(&m);
        assert_int_equal(m.trades.n, 1);
    }
    market_finish(&m);
    const entry_t *islanded = &m.entries.at[8];
    assert_true(islanded->islanded);
    assert_int_equal(islanded->export, KWH);
    assert_int_equal(islanded->cost, 0);
    market_free(&m);
}

TEST(fee_may_not_fall_below_one_inside)
{
    test_market_t m;
    market_open(&m, TOWN);
    assert_int_equal(market_submit(&m, (command_t){COMMAND_FEE, NONE, .grid = {"", CT_PER_KWH}}),
                     VERDICT_REJECTED);
    assert_says(&m.why, "below that of the area 'N' inside it");
    assert_int_equal(
        market_submit(&m, (command_t){COMMAND_FEE, NONE, .grid = {"", 5 * CT_PER_KWH}}),
        VERDICT_ACCEPTED);
    market_next_slot(&m);
    market_offer(&m, "a", 1, 10);
    market_bid(&m, "far", 1, 20);
    market_next_slot(&m);
    assert_int_equal(m.trades.at[0].fee, 5 * CENT);
    market_free(&m);
}

TEST(rejected_announcement_does_not_start_the_outlook)
{
    test_market_t m;
    market_open(&m, TOWN);
    announcement_t announcement = {.first = 2, .nets = (energy_t[]){KWH}, .n = 1};
    command_t command = {COMMAND_ANNOUNCEMENT, 0, .announcement = &announcement};
    assert_int_equal(market_submit(&m, command), VERDICT_REJECTED);
    assert_says(&m.why, "nothing is announced for slot 1");
    assert_false(exchange_has_outlook(m.exchange));

    announcement.first = 1;
    assert_int_equal(market_submit(&m, command), VERDICT_ACCEPTED);
    assert_true(exchange_has_outlook(m.exchange));
    market_free(&m);
}
