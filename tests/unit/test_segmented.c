/* Negotiations on the exchange itself, with players that may misbehave. */

#include "agent/participant/replies.h"
#include "common/base/text.h"
#include "tests/unit/market.h"

enum { PEOPLE = 12, REFS = 2 };

/* Changes what a player is about to answer in a round, or returns false to keep it silent. */
typedef bool mischief_fn(uint32_t who, uint32_t round, energy_t *energy);

typedef struct {
    test_market_t market;
    curve_t curves[PEOPLE][REFS];
    energy_t filled[PEOPLE][REFS];
    drop_t drops[PEOPLE];
    replies_t replies;
    mischief_fn *mischief;
    random_t arrival;
    int rounds, fallbacks, cut_short;
    energy_t unmet;
} table_t;

static void observe(void *context, const event_t *event)
{
    table_t *t = context;
    if (event->type == EVENT_SIGNAL) {
        replies_add(&t->replies, &t->curves[event->participant][event->signal->ref], event,
                    event->participant, 0);
    } else if (event->type == EVENT_FILL) {
        t->filled[event->participant][event->fill->ref] = event->fill->filled;
    } else if (event->type == EVENT_TRADE) {
        vec_push(&t->market.trades, *event->trade);
    } else if (event->type == EVENT_RESULTS) {
        t->market.results = *event->results;
    } else if (event->type == EVENT_NOTICE) {
        t->fallbacks += strstr(event->notice, "gives way") != nullptr;
        t->cut_short += strstr(event->notice, "ran out") != nullptr;
    } else if (event->type == EVENT_SEGMENT) {
        t->unmet += event->segment->unmet;
        for (size_t i = 0; i < event->segment->n; i++)
            t->drops[event->segment->members[i].participant] = event->segment->members[i].drop;
    }
}

static void open_table(table_t *t, const char *options, const char *grid)
{
    *t = (table_t){};
    char *yaml = text_format(
        TIME_OF("15m") "grid: {import_price: 30, export_price: 10, %s}\nsegmented: {%s}\n"
                       "levels: [{name: all, mechanism: segmented}]\nparticipants: [{name: a}, "
                       "{name: b}, {name: c}, {name: d}, {name: e}, {name: f}, {name: g}, "
                       "{name: h}, {name: i}, {name: j}, {name: k}, {name: l}]\n",
        grid, options);
    market_open(&t->market, yaml);
    free(yaml);
    exchange_free(t->market.exchange);
    t->market.exchange =
        exchange_new(&t->market.scenario, (exchange_hooks_t){.emit = observe, .context = t});
    exchange_step(t->market.exchange);
}

static void close_table(table_t *t)
{
    replies_free(&t->replies);
    market_free(&t->market);
}

/* A curve from `first` to `last` ct/kWh, or a plain order if they are equal. */
static verdict_t place(table_t *t, uint32_t who, uint32_t ref, side_t side, energy_t least,
                       energy_t most, price_t first, price_t last)
{
    t->curves[who][ref] = (curve_t){side, (double)(first * CT_PER_KWH),
                                    units_in(llabs(last - first) * CT_PER_KWH, most), least, most};
    order_change_t order = {ref, side, KIND_STORAGE, most, last * CT_PER_KWH, first != last};
    return market_submit(&t->market, (command_t){COMMAND_ORDERS, who, .orders = {&order, 1}});
}

static void submit(void *context, const command_t *command)
{
    table_t *t = context;
    const answer_t *answer = command->answer;
    if (!t->mischief ||
        t->mischief(command->participant, answer->round, (energy_t *)answer->energies))
        assert_int_equal(market_submit(&t->market, *command), VERDICT_ACCEPTED);
}

static void close_gate(table_t *t)
{
    while (exchange_now(t->market.exchange).phase == PHASE_TRADING)
        exchange_step(t->market.exchange);
}

static void negotiate(table_t *t)
{
    for (close_gate(t); exchange_now(t->market.exchange).phase == PHASE_CLOSING; t->rounds++) {
        command_t *commands = t->replies.commands.at;
        assert_int_equal(exchange_awaited(t->market.exchange), t->replies.commands.n);
        for (size_t i = 1; i < t->replies.commands.n; i++) {
            size_t other = random_below(&t->arrival, i + 1);
            command_t command = commands[i];
            commands[i] = commands[other];
            commands[other] = command;
        }
        replies_send(&t->replies, submit, t);
        exchange_step(t->market.exchange);
    }
    assert_int_equal(t->fallbacks, 0);
}

static const char *const methods[] = {
    "structure: community, update: fast", "structure: community, update: gradient",
    "structure: bilateral, update: fast", "structure: bilateral, update: gradient"};

/* Curves and steps of any size, at prices of either sign; some participants are on both sides. */
static void open_random_table(table_t *t, uint64_t seed)
{
    static const char *const ways[] = {"price", "qoe", "none"};
    random_t random = {seed};
    char *options = text_format("%s, resegment: %s, segments: %d", methods[seed % 4],
                                ways[seed % 3], 1 + (int)random_below(&random, 4));
    open_table(t, options, seed % 5 ? "vat: 0" : "vat: 0.19, metering_fee: 1");
    free(options);
    price_t scale = seed % 7 ? 1 : 200;
    for (uint32_t i = 0; i < PEOPLE * REFS; i++) {
        side_t side = (side_t)random_below(&random, 2);
        uint64_t largest = seed % 11 || i % 3 ? 5 * KWH : i % 2 ? 3 : ENERGY_MAX;
        price_t first = scale * ((price_t)random_below(&random, 30) - 10);
        price_t span = i % 4 ? scale * (price_t)random_below(&random, 20) : 0;
        place(t, i / REFS, i % REFS, side, 0, 1 + (energy_t)random_below(&random, largest), first,
              side == SIDE_OFFER ? first + span : first - span);
    }
}

TEST(negotiation_gives_the_same_trades_in_any_order_of_answers)
{
    int64_t trades = 0;
    for (uint64_t seed = 0; seed < 120; seed++) {
        table_t tables[2];
        for (int i = 0; i < 2; i++) {
            open_random_table(&tables[i], seed);
            tables[i].arrival.state = (uint64_t)i;
            negotiate(&tables[i]);
            for (int who = 0; who < PEOPLE; who++)
                assert_int_equal(tables[i].drops[who], DROP_NONE);
        }
        assert_memory_equal(tables[0].market.results.digest, tables[1].market.results.digest,
                            DIGEST_BYTES);
        trades += tables[0].market.results.trades;
        close_table(&tables[0]);
        close_table(&tables[1]);
    }
    assert_true(trades > 500);
}

/* What a curve wants at a price, worked out apart from curve_answer. */
static double planned_orders(const curve_t *curve, price_t price)
{
    double gain = ((double)price - curve->first) * (curve->side == SIDE_OFFER ? 1 : -1);
    return curve->rise > 0 ? gain / curve->rise : gain >= 0 ? (double)curve->most : 0;
}

TEST(community_gives_nobody_more_than_it_wants_at_the_price)
{
    for (uint64_t seed = 0; seed < 600; seed += seed % 4 ? 3 : 1) {
        table_t t;
        open_random_table(&t, seed);
        negotiate(&t);
        vec_each (trade, &t.market.trades) {
            assert_true(
                (double)t.filled[trade->buyer][trade->bid_ref] <=
                planned_orders(&t.curves[trade->buyer][trade->bid_ref], trade->buyer_price) + 1);
            assert_true(
                (double)t.filled[trade->seller][trade->offer_ref] <=
                planned_orders(&t.curves[trade->seller][trade->offer_ref], trade->seller_price) +
                    1);
        }
        if (seed % 12 == 8) /* fast, and not formed anew */
            assert_in_range(t.rounds, 0, 30);
        assert_int_equal(t.cut_short, 0);
        close_table(&t);
    }
}

/* a and b sell and c buys 10 kWh, all between 10 and 20 ct. Without a, they meet at 15 ct,
 * 5 kWh. */
static void open_trio(table_t *t, const char *method)
{
    open_table(t, method, "vat: 0");
    place(t, 0, 0, SIDE_OFFER, 0, 10 * KWH, 10, 20);
    place(t, 1, 0, SIDE_OFFER, 0, 10 * KWH, 10, 20);
    place(t, 2, 0, SIDE_BID, 0, 10 * KWH, 20, 10);
}

static bool fall_silent(uint32_t who, uint32_t round, energy_t *energy)
{
    *energy += 0;
    return who != 0 || round < 2;
}

static bool exceed(uint32_t who, uint32_t round, energy_t *energy)
{
    *energy = who == 0 && round == 2 ? INT64_MAX : *energy;
    return true;
}

static bool go_negative(uint32_t who, uint32_t round, energy_t *energy)
{
    *energy = who == 0 && round == 1 ? -1 : *energy;
    return true;
}

/* The price falls as it floods the market, and then it offers still more. */
static bool contradict(uint32_t who, uint32_t round, energy_t *energy)
{
    *energy = who == 0 ? 8 * KWH + (energy_t)round * 1000 : *energy;
    return true;
}

TEST(misbehaving_player_is_dropped_and_the_others_trade_without_it)
{
    static const struct {
        mischief_fn *mischief;
        drop_t drop;
    } cases[] = {{fall_silent, DROP_SILENT},
                 {exceed, DROP_OUT_OF_BOUNDS},
                 {go_negative, DROP_OUT_OF_BOUNDS},
                 {contradict, DROP_INCONSISTENT}};
    for (size_t i = 0; i < COUNT(cases) * COUNT(methods); i++) {
        table_t t;
        open_trio(&t, methods[i % COUNT(methods)]);
        t.mischief = cases[i / COUNT(methods)].mischief;
        negotiate(&t);
        assert_int_equal(t.drops[0], cases[i / COUNT(methods)].drop);
        assert_int_equal(t.drops[1] + t.drops[2], DROP_NONE);
        assert_int_equal(t.filled[0][0], 0);
        assert_in_range(t.filled[2][0], 4995000, 5005000);
        assert_in_range(t.market.trades.at[0].seller_price, 149850, 150150);
        close_table(&t);
    }
}

/* Each seller leaves late in a search, which then starts again at the next one's price. */
static bool leave_late(uint32_t who, uint32_t round, energy_t *energy)
{
    *energy = round < 20 * who ? *energy : -1;
    return true;
}

TEST(negotiation_ends_within_its_rounds_whatever_the_players_do)
{
    table_t t;
    open_table(&t, "segments: 1", "vat: 0");
    place(&t, 0, 0, SIDE_BID, 0, KWH, 9000, 9000);
    for (uint32_t who = 1; who < PEOPLE; who++) {
        place(&t, who, 0, SIDE_OFFER, 0, 2 * KWH, 700 * (price_t)who, 8999);
        t.curves[who][0].rise = 0; /* it jumps at a price that only halving finds */
    }
    t.mischief = leave_late;
    negotiate(&t);
    assert_int_equal(t.rounds, 60);
    assert_int_equal(t.cut_short, 1);
    assert_int_equal(t.drops[1], DROP_OUT_OF_BOUNDS);
    assert_int_equal(t.filled[0][0], KWH);
    close_table(&t);
}

static void count_signal(void *count, const event_t *event)
{
    *(int *)count += event->type == EVENT_SIGNAL && event->signal->round == 1;
}

TEST(answer_that_fits_no_open_signal_is_rejected)
{
    table_t t;
    open_trio(&t, "");
    energy_t energies[] = {KWH, KWH};
    answer_t answer = {ROOT_AREA, 1, 0, energies, 1};
    command_t command = {COMMAND_ANSWER, 0, .answer = &answer};
    assert_int_equal(market_submit(&t.market, command), VERDICT_REJECTED);
    assert_says(&t.market.why, "no round is waiting");
    close_gate(&t);
    static const struct {
        answer_t answer;
        const char *reason;
    } wrong[] = {{{7, 1, 0, nullptr, 0}, "no round is waiting"},
                 {{ROOT_AREA, 2, 0, nullptr, 0}, "no open signal of round 2"},
                 {{ROOT_AREA, 1, 1, nullptr, 0}, "not in this negotiation"},
                 {{ROOT_AREA, 1, 0, nullptr, 0}, "the answer 0 energies"}};
    for (size_t i = 0; i < COUNT(wrong); i++) {
        command.answer = &wrong[i].answer;
        assert_int_equal(market_submit(&t.market, command), VERDICT_REJECTED);
        assert_says(&t.market.why, wrong[i].reason);
    }
    command.answer = &answer;
    assert_int_equal(market_submit(&t.market, command), VERDICT_ACCEPTED);
    assert_int_equal(market_submit(&t.market, command), VERDICT_REJECTED);
    assert_says(&t.market.why, "no open signal");

    int open[3] = {};
    exchange_signals(t.market.exchange, 0, count_signal, &open[0]);
    exchange_signals(t.market.exchange, 1, count_signal, &open[1]);
    exchange_signals(t.market.exchange, NONE, count_signal, &open[2]);
    assert_memory_equal(open, ((int[]){0, 1, 2}), sizeof open);
    close_table(&t);
}

TEST(fallback_takes_a_curve_at_its_opening_bid)
{
    table_t t;
    open_trio(&t, "");
    place(&t, 3, 0, SIDE_BID, 0, KWH, 24, 24);
    close_gate(&t);
    exchange_give_up(t.market.exchange);
    assert_int_equal(t.fallbacks, 1);
    assert_int_equal(t.market.trades.n, 1);
    assert_int_equal(t.market.trades.at[0].buyer, 3);
    assert_int_equal(t.market.trades.at[0].seller_price, 22 * CT_PER_KWH);
    close_table(&t);
}

TEST(curve_counts_its_fills_as_its_beginning)
{
    curve_t curve = {SIDE_BID, 20 * CT_PER_KWH, 0.01, 0, 10 * KWH}; /* 1 ct less for each kWh */
    energy_t energy;
    curve_answer(&curve,
                 &(signal_t){.open = 7 * KWH, .n = 1, .prices = &(price_t){15 * CT_PER_KWH}},
                 &energy);
    assert_int_equal(energy, 2 * KWH);
}
