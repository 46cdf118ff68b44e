/* liblem, as a host uses it. */

#include <dirent.h>
#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>

#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/random.h"
#include "common/base/text.h"
#include "lab/library/lem.h"
#include "tests/unit/scarce_memory.h"
#include "tests/unit/test.h"

enum { HOUSE, ROOF, SHOP, PARTICIPANTS };

static const char street[] =
    "time: {start: 2024-06-01T12:00, duration: 1h, tick: 3m}\n"
    "grid: {import_price: 30.5, export_price: 10}\n"
    "levels: [{name: block}, {name: town, fee: 1}]\n"
    "defaults: {update: 3m}\n"
    "participants:\n"
    "- {name: house, area: north, load: 1.5, battery_kwh: 2, battery_kw: 2}\n"
    "- {name: roof, area: north, pv: 8, sell_from: 12, sell_to: 10}\n"
    "- {name: shop, area: south, load: 2}\n";

#define SETS(...) ((const char *const[]){__VA_ARGS__, nullptr})
#define assert_ok(call) assert_int_equal(call, LEM_OK)

/* A folder with that scenario. */
static char *folder, *scenario_path, *run_path;

static void remove_folder(void)
{
    files_remove_folder(folder);
}

static void write_file(const char *path, const char *text)
{
    FILE *file = mem_check(fopen(path, "w"));
    assert_true(fputs(text, file) >= 0 && fclose(file) == 0);
}

/* Leaves only the scenario in the folder, which it makes if need be. */
static void clear_folder(void)
{
    if (!folder) {
        folder = mem_check(files_temporary_folder(&(err_t){}));
        assert_int_equal(atexit(remove_folder), 0);
        scenario_path = text_format("%s/street.yaml", folder);
        run_path = text_format("%s/run.db", folder);
    }
    remove_folder();
    assert_true(files_make_folder(folder, 0700, &(err_t){}));
    write_file(scenario_path, street);
}

static lem_t *load(const char *const *sets)
{
    if (!folder)
        clear_folder();
    lem_t *lem = lem_new();
    if (lem_load(lem, scenario_path, sets) != LEM_OK)
        fail_msg("%s", lem_error(lem));
    return lem;
}

static int count_files(void)
{
    DIR *listing = mem_check(opendir(folder));
    int count = 0;
    for (const struct dirent *entry; (entry = readdir(listing));)
        count += entry->d_name[0] != '.';
    closedir(listing);
    return count;
}

static void assert_refused(const lem_t *lem, int status, const char *cause)
{
    assert_int_equal(status, LEM_ERROR);
    if (!strstr(lem_error(lem), cause))
        fail_msg("expected '%s', but the error is '%s'", cause, lem_error(lem));
}

typedef void host_fn(lem_t *lem, const lem_event_t *event, void *context);

/* Runs to the end, and returns the indicators for the caller to free. `host` may be nullptr. */
static char *finish(lem_t *lem, host_fn *host, void *context)
{
    int status = LEM_OK;
    while ((status = lem_step(lem)) == LEM_OK)
        for (const lem_event_t *event; host && (event = lem_next_event(lem));)
            host(lem, event, context);
    return mem_text(status == LEM_OVER ? lem_indicators(lem) : lem_error(lem));
}

static char *replay(const char *const *sets)
{
    lem_t *lem = load(sets);
    char *indicators = finish(lem, nullptr, nullptr);
    assert_non_null(strstr(indicators, "\"finished\":true"));
    lem_free(lem);
    return indicators;
}

static void assert_same_and_free(char *a, char *b)
{
    assert_string_equal(a, b);
    free(a);
    free(b);
}

static double indicator(lem_t *lem, const char *name)
{
    double value = NAN;
    assert_ok(lem_indicator(lem, name, &value));
    return value;
}

typedef struct {
    int ticks, openings, fills, endings;
    int64_t trades;
    lem_energy_t traded, in_results;
    lem_money_t costs[PARTICIPANTS];
} sums_t;

static void add_up(lem_t *lem, const lem_event_t *event, void *context)
{
    sums_t *sums = context;
    assert_int_equal(event->slot, lem_slot(lem));
    sums->ticks += event->type == LEM_EVENT_TICK;
    sums->fills += event->type == LEM_EVENT_FILL;
    sums->endings += event->type == LEM_EVENT_ORDER_END;
    if (event->type == LEM_EVENT_OPENING && event->opening->trading) {
        assert_int_equal(event->opening->start, 1717243200 + 900 * sums->openings++);
        assert_int_equal(event->opening->import_price, 305 * LEM_CT_PER_KWH / 10);
    } else if (event->type == LEM_EVENT_TRADE) {
        assert_int_equal(event->trade->seller, ROOF);
        assert_string_equal(event->trade->area, event->trade->buyer == HOUSE ? "north" : "");
        sums->trades++;
        sums->traded += event->trade->energy;
    } else if (event->type == LEM_EVENT_RESULTS) {
        sums->in_results += event->results->energy;
    } else if (event->type == LEM_EVENT_BILL) {
        sums->costs[event->participant] += event->bill->cost;
    }
}

TEST(library_events_add_up_to_the_indicators_and_bills)
{
    lem_t *lem = load(nullptr);
    lem_subscribe(lem, UINT32_MAX);
    sums_t sums = {};
    free(finish(lem, add_up, &sums));
    assert_int_equal(sums.openings, lem_slot_count(lem));
    assert_true(sums.ticks > 4 * lem_tick_count(lem) && sums.trades > 0);
    assert_int_equal(sums.fills, 2 * sums.trades);
    assert_int_equal(sums.trades, indicator(lem, "trade_count"));
    assert_int_equal(sums.endings, indicator(lem, "order_count"));
    assert_int_equal(sums.traded, sums.in_results);
    assert_float_equal((double)sums.traded / LEM_KWH, indicator(lem, "local_kwh"), 1e-9);

    json_t *bills = json_loads(lem_bills(lem), 0, nullptr);
    assert_int_equal(json_array_size(bills), lem_participant_count(lem));
    for (int32_t i = 0; i < PARTICIPANTS; i++) {
        const json_t *bill = json_array_get(bills, (size_t)i);
        assert_int_equal(lem_participant(lem, json_text_at(bill, "participant")), i);
        assert_int_equal(llround(json_number_at(bill, "cost") * 100 * LEM_CENT), sums.costs[i]);
    }
    json_decref(bills);
    lem_free(lem);
}

/* The strategy `interval`, with a step in each tick. */
static void walk_limits(lem_t *lem, const lem_event_t *event, void *)
{
    lem_order_t orders[4];
    size_t count = 0;
    for (const lem_need_t *need; (need = lem_need(lem, HOUSE, count)); count++) {
        lem_price_t way = need->last_limit - need->first_limit;
        orders[count] = (lem_order_t){
            (uint32_t)count, need->side, need->kind, .energy = need->energy,
            .limit = need->first_limit + way * event->tick / (lem_tick_count(lem) - 1)};
    }
    if (count)
        assert_ok(lem_order(lem, HOUSE, orders, count));
}

TEST(library_host_that_bids_like_a_strategy_gets_its_run_also_after_a_reset)
{
    lem_t *lem = load(SETS("participants.house.strategy=blocks"));
    assert_ok(lem_control(lem, HOUSE));
    lem_subscribe(lem, LEM_EVENT_TICK);
    assert_same_and_free(finish(lem, walk_limits, nullptr), replay(nullptr));
    assert_true(indicator(lem, "local_kwh") > 1.5 + 2); /* so its battery has bought too */

    assert_ok(lem_reset(lem));
    assert_true(lem_slot(lem) == -1 && indicator(lem, "trade_count") == 0);
    free(finish(lem, nullptr, nullptr));
    assert_true(indicator(lem, "local_kwh") == 2); /* the shop's load alone */
    assert_ok(lem_reset(lem));
    assert_ok(lem_step(lem));
    assert_ok(lem_reset(lem));
    assert_same_and_free(finish(lem, walk_limits, nullptr), replay(nullptr));
    lem_free(lem);
}

/* Gives the shop a quarter of a kWh at 13 ct, after a first try that asks too much. */
static void match_the_shop(lem_t *lem, const lem_event_t *event, void *books)
{
    if (event->type == LEM_EVENT_TRADE) {
        assert_string_equal(event->trade->mechanism, "external");
        assert_true(event->trade->buyer == SHOP && event->trade->energy == LEM_KWH / 4);
        assert_int_equal(event->trade->buyer_price, 14 * LEM_CT_PER_KWH);
        return;
    }
    const lem_book_t *book = event->book;
    assert_true(book->offer_count == 1 && book->offers[0]->participant == ROOF);
    assert_string_equal(book->areas[book->offers[0]->home]->path, "north");
    assert_int_equal(book->offers[0]->least_bids[1], 11 * LEM_CT_PER_KWH);
    assert_int_equal(book->offers[0]->export_price, 10 * LEM_CT_PER_KWH);
    assert_int_equal(book->bids[0]->import_price, 61 * LEM_CT_PER_KWH / 2);
    lem_match_t match = {.energy = 100 * LEM_KWH, .seller_price = 13 * LEM_CT_PER_KWH};
    while (book->bids[match.bid]->participant != SHOP)
        match.bid++;
    assert_refused(lem, lem_propose(lem, event->id, &match, 1), "overfills an order");
    match.energy = LEM_KWH / 4;
    assert_ok(lem_propose(lem, event->id, &match, 1));
    assert_refused(lem, lem_propose(lem, event->id, &match, 1), "has been answered");
    ++*(int *)books;
}

static void count_fallbacks(lem_t *, const lem_event_t *event, void *count)
{
    *(int *)count += strstr(event->warning, "external gives way to max-volume") != nullptr;
}

TEST(library_host_clears_external_levels_or_the_fallback_does)
{
    lem_t *lem = load(SETS("levels.block.mechanism=none", "levels.town.mechanism=external"));
    int fallbacks = 0, books = 0;
    assert_same_and_free(
        finish(lem, count_fallbacks, &fallbacks),
        replay(SETS("levels.block.mechanism=none", "levels.town.mechanism=max-volume")));
    assert_int_equal(fallbacks, 4);

    assert_ok(lem_reset(lem));
    lem_subscribe(lem, LEM_EVENT_BOOK | LEM_EVENT_TRADE);
    free(finish(lem, match_the_shop, &books));
    assert_true(books == 4 && indicator(lem, "local_kwh") == 1);
    lem_free(lem);
}

/* The shop wants half a kWh at up to 25 ct, and says so only when it is asked. */
static void negotiate(lem_t *lem, const lem_event_t *event, void *signals)
{
    if (event->type == LEM_EVENT_OPENING && event->opening->trading) {
        lem_order_t bid = {7, LEM_BID, LEM_LOAD, .curve = 1, LEM_KWH / 2, 5 * LEM_CT_PER_KWH};
        assert_ok(lem_order(lem, SHOP, &bid, 1));
    } else if (event->type == LEM_EVENT_SIGNAL) {
        const lem_signal_t *signal = event->signal;
        assert_true(event->participant == SHOP && signal->ref == 7 && signal->count == 1);
        lem_energy_t energy = signal->prices[0] <= 25 * LEM_CT_PER_KWH ? signal->open : 0;
        assert_refused(lem, lem_answer(lem, event->id, &energy, 0), "has 1 prices");
        assert_ok(lem_answer(lem, event->id, &energy, 1));
        ++*(int *)signals;
    }
}

TEST(library_host_answers_the_signals_of_its_own_participants)
{
    lem_t *lem = load(SETS("levels.block.mechanism=none", "levels.town.mechanism=segmented",
                           "segmented.segments=1", "participants.house.active=false",
                           "participants.roof.strategy=curve"));
    assert_ok(lem_control(lem, SHOP));
    lem_subscribe(lem, LEM_EVENT_OPENING | LEM_EVENT_SIGNAL);
    int signals = 0;
    free(finish(lem, negotiate, &signals));
    assert_true(signals >= 4 && indicator(lem, "players_dropped") == 0);
    assert_true(indicator(lem, "local_kwh") == 2);
    lem_free(lem);
}

static void read_the_shop(lem_t *lem, const lem_event_t *event, void *)
{
    if (event->type == LEM_EVENT_OPENING && event->slot >= 2)
        assert_ok(lem_reading(lem, SHOP, event->slot - 2, 2 * LEM_KWH));
    else if (event->type == LEM_EVENT_BILL && event->participant == SHOP)
        assert_int_equal(event->bill->cost, 61 * LEM_CENT);
}

static void read_registers(lem_t *lem, const lem_event_t *event, void *context)
{
    if (event->type == LEM_EVENT_OPENING && event->slot >= 2)
        assert_ok(lem_registers(lem, SHOP, event->slot - 2, 3 * LEM_KWH, LEM_KWH));
    else if (event->type == LEM_EVENT_BILL && event->participant == SHOP)
        *(lem_money_t *)context = event->bill->cost;
}

static lem_money_t cost_of_registers(const char *const *sets)
{
    lem_t *lem = load(sets);
    lem_money_t cost = 0;
    assert_ok(lem_control(lem, SHOP));
    lem_subscribe(lem, LEM_EVENT_OPENING | LEM_EVENT_BILL);
    free(finish(lem, read_registers, &cost));
    lem_free(lem);
    return cost;
}

TEST(library_need_has_the_prices_of_its_own_tariff)
{
    lem_t *lem = load(SETS("tariffs.own.import_price=44", "participants.shop.tariff=own"));
    assert_ok(lem_control(lem, SHOP));
    assert_ok(lem_step(lem));
    assert_int_equal(lem_need(lem, SHOP, 0)->import_price, 44 * LEM_CT_PER_KWH);
    assert_int_equal(lem_need(lem, SHOP, 0)->export_price, 10 * LEM_CT_PER_KWH);
    lem_free(lem);
}

/* 2 kWh at 30.5 ct, or 3 kWh at that price less 1 kWh at 10 ct. */
TEST(library_host_reports_two_registers)
{
    assert_int_equal(cost_of_registers(nullptr), 61 * LEM_CENT);
    assert_int_equal(cost_of_registers(SETS("grid.netting=false")), 163 * LEM_CENT / 2);
}

TEST(library_host_replaces_readings)
{
    lem_t *lem = load(nullptr);
    assert_ok(lem_control(lem, SHOP));
    lem_subscribe(lem, LEM_EVENT_OPENING | LEM_EVENT_BILL);
    free(finish(lem, read_the_shop, nullptr));
    assert_true(indicator(lem, "demand_kwh") == 1.5 + 4 * 2);
    lem_free(lem);
}

TEST(library_host_sets_preferences)
{
    for (int prefers = 0; prefers < 2; prefers++) {
        lem_t *lem = load(SETS("levels.*.mechanism=preferred", "participants.roof.prefers=house"));
        assert_ok(lem_control(lem, HOUSE));
        assert_ok(lem_prefer(lem, HOUSE, prefers ? "tag:pv" : ""));
        lem_subscribe(lem, LEM_EVENT_TICK);
        free(finish(lem, walk_limits, nullptr));
        assert_int_equal(indicator(lem, "local_kwh") > 0, prefers);
        lem_free(lem);
    }
}

TEST(library_records_a_run_whole_or_not_at_all)
{
    clear_folder();
    lem_t *lem = load(nullptr);
    for (int given_up = 0; given_up < 2; given_up++) {
        assert_ok(lem_record(lem, run_path, 0));
        assert_refused(lem, lem_record(lem, run_path, 0), "being recorded already");
        assert_ok(lem_step(lem));
        assert_ok(given_up ? lem_load(lem, scenario_path, nullptr) : lem_reset(lem));
        assert_int_equal(count_files(), 1);
    }
    assert_ok(lem_record(lem, run_path, 0));
    assert_same_and_free(finish(lem, nullptr, nullptr), replay(nullptr));
    assert_true(files_exist(run_path) && count_files() == 2);

    assert_ok(lem_reset(lem));
    assert_refused(lem, lem_record(lem, run_path, 0), "exists");
    assert_refused(lem, lem_record(lem, folder, LEM_REPLACE), "not an ordinary file");
    assert_ok(lem_record(lem, run_path, LEM_REPLACE));
    lem_free(lem);
    assert_true(files_exist(run_path) && count_files() == 2);
}

TEST(library_says_why_it_refuses_a_call)
{
    lem_t *lem = load(nullptr);
    const lem_order_t bid = {0, LEM_BID, LEM_LOAD, .energy = LEM_KWH};
    assert_refused(lem, lem_order(lem, HOUSE, &bid, 1), "house follows its own strategy");
    assert_refused(lem, lem_control(lem, PARTICIPANTS), "no participant number 3");
    assert_ok(lem_control(lem, HOUSE));
    assert_refused(lem, lem_order(lem, HOUSE, &bid, 1), "no slot is open yet");
    assert_refused(lem, lem_prefer(lem, HOUSE, "nobody"), "'nobody' in prefers");
    assert_ok(lem_prefer(lem, HOUSE, "roof"));
    assert_refused(lem, lem_record(lem, run_path, 0), "before the first command");
    assert_ok(lem_step(lem));
    assert_refused(lem, lem_control(lem, ROOF), "before the first step");
    assert_refused(lem, lem_order(lem, HOUSE, &(lem_order_t){.side = 2}, 1), "unknown side");
    assert_refused(lem, lem_order(lem, HOUSE, nullptr, 1), "the orders are NULL");
    assert_refused(lem, lem_order(lem, HOUSE, &bid, SIZE_MAX), "128 orders at most");
    assert_refused(lem, lem_reading(lem, HOUSE, 0, 0), "has not ended");
    assert_refused(lem, lem_registers(lem, HOUSE, 0, 1, -1), "a register must show between 0");
    assert_refused(lem, lem_propose(lem, 0, nullptr, 0), "no book with the id 0");
    assert_refused(lem, lem_indicator(lem, "name", &(double){}), "no number 'name'");

    assert_refused(lem, lem_load(lem, scenario_path, SETS("grid.vat=2", "tyme=1")),
                   "--set tyme=1: unknown key 'tyme'; did you mean 'time'?\n--set grid.vat=2: vat");
    assert_refused(lem, lem_load(lem, scenario_path, SETS("time.duration=")), "needs an end");
    assert_refused(lem, lem_load(lem, folder, nullptr), folder);
    assert_refused(lem, lem_load(lem, nullptr, nullptr), "NULL");
    assert_refused(lem, lem_step(lem), "no scenario is loaded");
    assert_true(!lem_indicators(lem) && lem_participant(lem, "house") == -1);
    assert_ok(lem_load(lem, scenario_path, nullptr));
    assert_same_and_free(finish(lem, nullptr, nullptr), replay(nullptr));
    lem_free(lem);
    assert_int_equal(lem_step(nullptr), LEM_FATAL);
}

/* Mostly small, and sometimes at an edge of its type. */
static int64_t any_number(random_t *random, int64_t unit)
{
    static const int64_t edges[] = {INT64_MIN, INT64_MAX, INT32_MIN, INT32_MAX, -1};
    return random_below(random, 8) ? (int64_t)random_below(random, 3) * unit
                                   : edges[random_below(random, COUNT(edges))];
}

static int call_at_random(lem_t *lem, random_t *random)
{
    const lem_event_t *event = lem_next_event(lem);
    uint64_t id = event ? event->id : random_next(random);
    int32_t who = (int32_t)any_number(random, 1);
    lem_order_t order = {};
    order.ref = (uint32_t)any_number(random, 1);
    order.side = (int32_t)any_number(random, 1);
    order.kind = (int32_t)any_number(random, 1);
    order.curve = (int32_t)any_number(random, 1);
    order.energy = any_number(random, LEM_KWH / 8);
    order.limit = any_number(random, 12 * LEM_CT_PER_KWH);
    switch (random_below(random, 6)) {
    case 0:
        return lem_order(lem, who, &order, 1);
    case 1:
        return lem_answer(lem, id, &order.energy, 1);
    case 2:
        return lem_propose(lem, id, &(lem_match_t){order.ref, 0, order.energy, order.limit}, 1);
    case 3:
        return lem_reading(lem, who, order.side, order.energy);
    case 4:
        return lem_prefer(lem, who, order.curve ? "rating:0.5" : "area:\xff");
    default:
        return lem_step(lem);
    }
}

TEST(library_survives_any_calls)
{
    int accepted = 0, refused = 0;
    for (uint64_t seed = 0; seed < 200; seed++) {
        lem_t *lem =
            load(SETS("levels.block.mechanism=segmented", "levels.town.mechanism=external"));
        lem_subscribe(lem, LEM_EVENT_SIGNAL | LEM_EVENT_BOOK);
        assert_ok(lem_control(lem, HOUSE));
        assert_ok(lem_control(lem, seed % 2 ? ROOF : SHOP));
        random_t random = {seed};
        for (int status; (status = call_at_random(lem, &random)) != LEM_OVER;) {
            if (status == LEM_FATAL)
                fail_msg("seed %d: %s", (int)seed, lem_error(lem));
            ++*(status == LEM_OK ? &accepted : &refused);
        }
        lem_free(lem);
    }
    assert_true(accepted > 1000 && refused > 1000);
}

TEST(library_outlives_the_failure_of_any_allocation)
{
    clear_folder();
    char *expected = replay(nullptr);
    int failures = 0;
    for (long spare = 0;; spare++) {
        lem_t *lem = lem_new();
        scarce_memory_begin(spare);
        int status = lem_load(lem, scenario_path, nullptr);
        if (status == LEM_OK)
            status = lem_record(lem, run_path, LEM_REPLACE);
        while (status == LEM_OK)
            status = lem_step(lem);
        bool ran_out = scarce_memory_end();
        if (ran_out) {
            assert_true(status < 0 && strstr(lem_error(lem), "out of memory"));
            assert_true(status != LEM_FATAL || lem_reset(lem) == LEM_FATAL);
        } else {
            assert_string_equal(lem_indicators(lem), expected);
        }
        lem_free(lem);
        assert_int_equal(files_exist(run_path), !ran_out);
        assert_int_equal(count_files(), ran_out ? 1 : 2);
        if (!ran_out)
            break;
        failures++;
    }
    assert_true(failures > 100);
    free(expected);
}

typedef struct {
    const char *set;
    char *path, *indicators;
    pthread_t thread;
} worker_t;

static void *work(void *context)
{
    worker_t *worker = context;
    lem_t *lem = lem_new();
    lem_load(lem, scenario_path, SETS("time.duration=1d", worker->set));
    lem_record(lem, worker->path, 0);
    worker->indicators = finish(lem, nullptr, nullptr);
    lem_free(lem);
    return nullptr;
}

TEST(library_runs_simulations_on_several_threads)
{
    worker_t workers[] = {{"levels.*.mechanism=clustering"}, {"levels.*.mechanism=external"},
                          {"levels.*.mechanism=segmented"},  {"defaults.strategy=random"},
                          {"defaults.strategy=blocks"},      {"defaults.strategy=blocks"}};
    clear_folder();
    for (size_t i = 0; i < COUNT(workers); i++) {
        workers[i].path = text_format("%s/%zu.db", folder, i);
        assert_int_equal(pthread_create(&workers[i].thread, nullptr, work, &workers[i]), 0);
    }
    for (size_t i = 0; i < COUNT(workers); i++) {
        assert_int_equal(pthread_join(workers[i].thread, nullptr), 0);
        assert_same_and_free(workers[i].indicators,
                             replay(SETS("time.duration=1d", workers[i].set)));
        assert_true(files_exist(workers[i].path));
        free(workers[i].path);
    }
}

/* Makes a locale that has nothing but a decimal comma, since a machine may have no other. */
static void use_decimal_comma(void)
{
    char *command = text_format(
        "cd '%s' && printf 'CHARMAP\\n<U002C> \\\\x2c\\nEND CHARMAP\\n' >map &&"
        "printf 'LC_NUMERIC\\ndecimal_point \"<U002C>\"\\nthousands_sep \"\"\\ngrouping -1\\n"
        "END LC_NUMERIC\\n' | localedef -c -f ./map ./comma >/dev/null 2>&1",
        folder);
    // NOLINTNEXTLINE(bugprone-command-processor): the folder is the test's own
    assert_int_not_equal(system(command), -1); /* its status tells of the parts that are missing */
    free(command);
    assert_int_equal(setenv("LOCPATH", folder, 1), 0);
    scarce_memory_ignore_leaks(true); /* the C library does not free its copy of that path */
    assert_non_null(setlocale(LC_NUMERIC, "comma"));
    scarce_memory_ignore_leaks(false);
}

TEST(library_reads_and_writes_numbers_alike_in_any_locale)
{
    char *expected = replay(nullptr);
    use_decimal_comma();
    assert_same_and_free(replay(nullptr), expected);
    char hosts_own[8];
    snprintf(hosts_own, sizeof hosts_own, "%.1f", 1.5);
    assert_string_equal(hosts_own, "1,5");
    assert_non_null(setlocale(LC_NUMERIC, "C"));
}
