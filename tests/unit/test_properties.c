/* What must hold for every mechanism, on seeded random trees and orders. */

#include "agent/participant/participant.h"
#include "common/base/text.h"
#include "server/mechanism/mechanisms.h"
#include "tests/unit/market.h"

enum { SEEDS = 40, PEOPLE = 24, REFS = 3 };

/* What each participant does depends on `seed` alone, and who goes first on `arrival`. */
static void play(test_market_t *m, uint64_t seed, random_t *arrival, order_change_t held[][REFS])
{
    moment_t now = exchange_now(m->exchange);
    uint32_t stride = random_below(arrival, 2) ? 5 : 7;
    uint32_t who = (uint32_t)random_below(arrival, PEOPLE);
    for (int turn = 0; turn < PEOPLE; turn++, who = (who + stride) % PEOPLE) {
        random_t own = {
            hash_pair(hash_pair(seed, who), (uint64_t)now.slot << 16 | (uint64_t)now.tick)};
        for (uint64_t commands = random_below(&own, 3); commands > 0; commands--) {
            uint32_t ref = (uint32_t)random_below(&own, REFS);
            order_change_t change = market_random_order(&own, ref, (who + ref / 2) % 2, seed % 2);
            if (random_below(&own, 10) == 0)
                change.energy = 0;
            if (market_submit(m, (command_t){COMMAND_ORDERS, who, .slot = now.slot,
                                             .orders = {&change, 1}}) == VERDICT_ACCEPTED)
                held[who][ref] = change;
        }
    }
}

static void check_trade(const test_market_t *m, const trade_t *trade, order_change_t held[][REFS],
                        energy_t filled[][REFS])
{
    const order_change_t *bid = &held[trade->buyer][trade->bid_ref];
    const order_change_t *offer = &held[trade->seller][trade->offer_ref];
    assert_int_not_equal(trade->buyer, trade->seller);
    assert_true(trade->energy > 0);
    assert_true((filled[trade->buyer][trade->bid_ref] += trade->energy) <= bid->energy);
    assert_true((filled[trade->seller][trade->offer_ref] += trade->energy) <= offer->energy);
    assert_true(trade->seller_price >= offer->limit && trade->buyer_price <= bid->limit);
    assert_true(trade_buyer_money(trade) * KWH <= bid->limit * trade->energy);

    const level_t *levels = m->scenario.levels.at;
    const mechanism_t *mechanism = mechanism_find(trade->mechanism);
    bool charged_at_top = mechanism->price || mechanism_negotiates(mechanism);
    double base =
        (double)(trade->seller_price +
                 levels[charged_at_top ? trade->level : trade->shared_level].fee.constant) +
        3200;
    double buyer = base + MAX(0, base) * units_in(m->scenario.grid.vat, RATIO_ONE);
    assert_true(buyer - 1.01 < (double)trade->buyer_price &&
                (double)trade->buyer_price < buyer + 1.2);
}

static void run_checked(test_market_t *m, const char *mechanism, uint64_t seed,
                        uint64_t arrival_seed)
{
    random_t arrival = {arrival_seed};
    const char *preferences = seed % 4 < 2 ? "defaults: {prefers: 'rating:0'}\n" : "";
    char *yaml = market_random_scenario(&(random_t){seed}, mechanism, false, PEOPLE, preferences);
    market_open(m, yaml);
    free(yaml);
    while (exchange_opening(m->exchange)->trading) {
        order_change_t held[PEOPLE][REFS] = {};
        energy_t filled[PEOPLE][REFS] = {};
        while (exchange_now(m->exchange).phase != PHASE_BETWEEN) {
            size_t before = m->trades.n;
            play(m, seed, &arrival, held);
            market_ticks(m, 1);
            for (size_t i = before; i < m->trades.n; i++)
                check_trade(m, &m->trades.at[i], held, filled);
        }
        market_ticks(m, 1);
    }
    market_finish(m);
}

TEST(every_mechanism_keeps_limits_energies_and_the_ledger)
{
    for (size_t i = 0; mechanism_at(i); i++) {
        size_t trades = 0;
        for (uint64_t seed = 0; seed < SEEDS; seed++) {
            test_market_t m;
            run_checked(&m, mechanism_at(i)->name, seed, 0);
            money_t sums[2] = {};
            vec_each (entry, &m.entries)
                sums[entry->slot] += entry->cost;
            assert_int_equal(m.entries.n, 2 * (PEOPLE + 4));
            assert_int_equal(sums[0], 0);
            assert_int_equal(sums[1], 0);
            trades += m.trades.n;
            market_free(&m);
        }
        assert_int_equal(trades > 0, !text_equal(mechanism_at(i)->name, "none"));
    }
}

TEST(order_of_arrival_within_a_tick_changes_nothing)
{
    for (size_t i = 0; mechanism_at(i); i++) {
        for (uint64_t seed = 0; seed < SEEDS; seed++) {
            test_market_t a, b;
            run_checked(&a, mechanism_at(i)->name, seed, 1);
            run_checked(&b, mechanism_at(i)->name, seed, 2);
            assert_memory_equal(a.results.digest, b.results.digest, DIGEST_BYTES);
            for (size_t entry = 0; entry < a.entries.n; entry++)
                assert_int_equal(a.entries.at[entry].cost, b.entries.at[entry].cost);
            market_free(&a);
            market_free(&b);
        }
    }
}

TEST(auction_leaves_nothing_that_could_trade)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        test_market_t m;
        run_checked(&m, "pay-as-bid", seed, 0);
        charges_t top = {3200, vec_last(&m.scenario.levels)->fee.constant, m.scenario.grid.vat};
        /* The last slot's expiries are the last ends of all. */
        price_t best[2] = {-PRICE_MAX, PRICE_MAX};
        for (size_t i = m.ended.n; i-- > 0 && m.ended.at[i].state.outcome == ORDER_EXPIRED;) {
            const order_state_t *left = &m.ended.at[i].state;
            best[left->side] = left->side == SIDE_BID ? MAX(best[SIDE_BID], left->limit)
                                                      : MIN(best[SIDE_OFFER], left->limit);
        }
        assert_false(pricing_feasible(&top, best[SIDE_BID], best[SIDE_OFFER]));
        market_free(&m);
    }
}

TEST(midpoint_gives_both_the_same_gain)
{
    random_t random = {1};
    for (int i = 0; i < 10000; i++) {
        charges_t charges = {(price_t)random_below(&random, 9999),
                             (price_t)random_below(&random, 50000),
                             (ratio_t)random_below(&random, RATIO_ONE)};
        price_t offer = (price_t)random_below(&random, 600000) - 400000;
        price_t bid = pricing_least_bid(&charges, offer) + (price_t)random_below(&random, 300000);
        price_t seller = pricing_midpoint(&charges, bid, offer);
        assert_true(seller >= offer && pricing_feasible(&charges, bid, seller));
        assert_in_range(llabs((bid - pricing_buyer(&charges, seller)) - (seller - offer)), 0, 3);
    }
}

static void ignore(void *, const command_t *)
{
}

TEST(battery_stays_in_its_bounds_whatever_is_filled)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        random_t random = {seed};
        double draws[4];
        for (size_t i = 0; i < COUNT(draws); i++)
            draws[i] = random_between(&random, 0.1, 1);
        char *yaml = text_format(TIME_OF("1d") PLAIN_GRID
                                 "participants: [{name: b, load: %f, pv: %f, battery_kwh: 3, "
                                 "battery_kw: %f, battery_efficiency: %f}]",
                                 draws[0], draws[1], 9 * draws[2], draws[3]);
        test_market_t m;
        market_open(&m, yaml);
        participant_t p;
        participant_init(&p, &m.scenario, 0);
        const storage_t *battery = &p.devices.at[DEVICE_BATTERY]->storage;
        energy_t highest = 0;
        for (int32_t slot = 0; slot < 96; slot++) {
            participant_observe(
                &p, &(event_t){EVENT_OPENING, NONE, slot, .opening = exchange_opening(m.exchange)});
            assert_in_range(battery->charge, 3 * KWH / 10, 3 * KWH);
            highest = MAX(highest, battery->charge);
            participant_act(&p, 0, ignore, nullptr);
            for (uint32_t ref = 0; ref < p.bidding.orders.n; ref++) {
                fill_t fill = {.ref = ref,
                               .filled = p.bidding.orders.at[ref].energy *
                                         (energy_t)random_below(&random, 3) / 2};
                participant_observe(&p, &(event_t){EVENT_FILL, 0, slot, .fill = &fill});
            }
            assert_true(p.flow <= storage_can_take(battery) &&
                        -p.flow <= storage_can_give(battery));
        }
        assert_true(highest > 3 * KWH / 10);
        participant_free(&p);
        market_free(&m);
        free(yaml);
    }
}
