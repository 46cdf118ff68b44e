/* lem clear: one book through the exchange, with a mechanism in the root area alone. */

#include "cli/commands.h"
#include "common/base/json.h"
#include "common/base/tabular.h"
#include "common/base/text.h"
#include "common/input/scenario/book_read.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/explain/explain.h"
#include "lab/explain/optimum.h"
#include "lab/explain/players.h"
#include "server/book/mechanism.h"
#include "server/exchange/exchange.h"

typedef struct {
    const scenario_t *rules;
    bool compare, explain;
    trades_t made;
    json_t *trades;
    json_t *review; /* the saving, the optimum and the explanation */
    results_t results;
    players_t players;
} cleared_t;

static json_t *describe_trade(const scenario_t *rules, const trade_t *trade)
{
    json_t *json = mem_check(json_object());
    json_put(json, "slot", json_text(calendar_format(&rules->time.zone, rules->time.start).text));
    json_put(json, "tick", json_integer(trade->tick));
    json_put(json, "level", json_text(rules->levels.at[trade->level].name.text));
    json_put(json, "area", json_text(""));
    json_put(json, "mechanism", json_text(trade->mechanism));
    json_put(json, "buyer", json_text(rules->participants.at[trade->buyer].name));
    json_put(json, "seller", json_text(rules->participants.at[trade->seller].name));
    json_put(json, "energy_kwh", json_amount(trade->energy, KWH));
    json_put(json, "buyer_price", json_amount(trade->buyer_price, CT_PER_KWH));
    json_put(json, "seller_price", json_amount(trade->seller_price, CT_PER_KWH));
    json_put(json, "shared_level", json_text(rules->levels.at[trade->shared_level].name.text));
    return json;
}

static void on_event(void *context, const event_t *event)
{
    cleared_t *outcome = context;
    players_observe(&outcome->players, event);
    if (event->type == EVENT_TRADE)
        vec_push(&outcome->made, *event->trade);
    else if (event->type == EVENT_RESULTS)
        outcome->results = *event->results;
}

/* A curve that negotiates can trade beyond its opening bid, so the book does not bound it. */
static bool negotiates_curves(const book_t *book, const mechanism_t *mechanism)
{
    bool curves = false;
    for (int side = 0; side < 2; side++)
        vec_each (lot, &book->lots[side])
            curves |= lot->curve;
    return curves && text_equal(mechanism->name, "segmented");
}

static bool review(const book_t *book, cleared_t *outcome, err_t *err)
{
    const mechanism_t *mechanism =
        mechanism_find(vec_last(&outcome->rules->levels)->mechanism.text);
    if (negotiates_curves(book, mechanism))
        return !outcome->explain ||
               err_add(err, "--explain is for orders; negotiated curves are explained by their "
                            "segments, which lem clear shows without it");
    matches_t matches = cleared_matches(book, &outcome->made);
    json_put(outcome->review, "import_price", json_amount(book->import_price, CT_PER_KWH));
    json_put(outcome->review, "export_price", json_amount(book->export_price, CT_PER_KWH));
    json_put(outcome->review, "saving_ct", json_real(cleared_saving(book, &matches)));
    if (outcome->compare)
        json_put(outcome->review, "optimum", cleared_optimum(book, mechanism, &matches));
    if (outcome->explain)
        json_put(outcome->review, "explanation", explain_book(book, mechanism, &matches));
    vec_free(&matches);
    return true;
}

static bool clear(const book_rows_t *rows, cleared_t *outcome, err_t *err)
{
    players_init(&outcome->players, outcome->rules, rows);
    exchange_t *exchange = exchange_new(
        outcome->rules,
        (exchange_hooks_t){.emit = on_event, .context = outcome, .ties_by_arrival = true});
    exchange_step(exchange);
    bool ok = true;
    vec_each (row, rows) {
        err_t why = {0};
        command_t command = {COMMAND_ORDERS, row->participant, (uint64_t)(row - rows->at) + 1, 0,
                             .orders = {&row->order, 1}};
        if (exchange_submit(exchange, &command, &why) != VERDICT_ACCEPTED)
            ok = err_at(err, row->place, "%s: %s",
                        outcome->rules->participants.at[row->participant].name, err_text(&why));
        err_clear(&why);
    }
    book_t book = exchange_copy_book(exchange);
    while (ok && exchange_now(exchange).phase != PHASE_BETWEEN) {
        players_answer(&outcome->players, exchange);
        exchange_step(exchange);
    }
    vec_each (trade, &outcome->made)
        json_push(outcome->trades, describe_trade(outcome->rules, trade));
    ok = ok && review(&book, outcome, err);
    book_free(&book);
    exchange_free(exchange);
    return ok;
}

static const column_t trade_columns[] = {
    {"buyer", "buyer", 0, false},
    {"seller", "seller", 0, false},
    {"energy_kwh", "kWh", 6, false},
    {"buyer_price", "buyer ct/kWh", 4, false},
    {"seller_price", "seller ct/kWh", 4, false},
    {"shared_level", "they share", 0, false},
    {0},
};

static void print_outcome(const cleared_t *outcome, const char *mechanism, bool json)
{
    const results_t *results = &outcome->results;
    if (json) {
        json_t *all = mem_check(json_object());
        json_put(all, "mechanism", json_text(mechanism));
        json_put(all, "local_kwh", json_amount(results->energy, KWH));
        json_put(all, "buyers_pay_ct", json_amount(results->buyers_paid, CENT));
        json_put(all, "sellers_get_ct", json_amount(results->sellers_got, CENT));
        json_put(all, "trade_count", json_integer(results->trades));
        if (text_equal(mechanism, "segmented"))
            players_put(all, &outcome->players);
        if (json_object_update(all, outcome->review) != 0)
            mem_exhausted();
        json_put(all, "trades", json_incref(outcome->trades));
        json_print(all);
        return;
    }
    if (json_object_get(outcome->review, "explanation"))
        explain_print(json_object_get(outcome->review, "explanation"));
    if (results->trades) {
        tabular_print(trade_columns, outcome->trades);
        putchar('\n');
    }
    if (text_equal(mechanism, "segmented"))
        players_print(&outcome->players);
    printf("%s: %s kWh in %s trades; buyers pay %.2f ct, sellers get %.2f ct\n", mechanism,
           units_format(results->energy, KWH).text, units_format(results->trades, 1).text,
           units_in(results->buyers_paid, CENT), units_in(results->sellers_got, CENT));
    if (json_object_get(outcome->review, "optimum"))
        cleared_print_optimum(outcome->review, outcome->rules->grid.import_price.given);
}

/* For rules without the grid's prices: the highest bid and the cheapest offer stand in. */
static void assume_grid(grid_prices_t *grid, const book_rows_t *rows)
{
    price_t highest = -PRICE_MAX;
    price_t lowest = PRICE_MAX;
    vec_each (row, rows) {
        if (row->order.side == SIDE_BID)
            highest = MAX(highest, row->order.limit);
        else
            lowest = MIN(lowest, row->order.limit);
    }
    if (highest < lowest || grid->import_price.given)
        return;
    grid->import_price.constant = highest;
    if (!grid->export_price.given)
        grid->export_price.constant = lowest;
}

/* Every order is in the root's market from the start, and no other market clears. */
static void isolate_root(scenario_t *rules, const char *mechanism)
{
    vec_each (level, &rules->levels)
        level->mechanism.text = "none";
    vec_last(&rules->levels)->mechanism = (word_t){mechanism, {"--mechanism", 0}};
    rules->forward_after = 0;
}

static bool run(call_t *call)
{
    const char *mechanism = call_value(call, "mechanism", NULL);
    if (!mechanism)
        return call_wrong(call, "--mechanism is needed, such as --mechanism clustering");
    scenario_t rules;
    book_rows_t rows = {0};
    cleared_t outcome = {
        .rules = &rules,
        .compare = !call_flag(call, "no-optimum"),
        .explain = call_flag(call, "explain"),
        .trades = mem_check(json_array()),
        .review = mem_check(json_object()),
    };
    bool ok =
        scenario_read_rules(&rules, call_value(call, "rules", NULL), &call->sets, &call->err) &&
        scenario_load_series(&rules, true, NULL, &call->err) &&
        book_read(&rules, call->arguments.at[0], &rows, &call->err);
    if (ok) {
        isolate_root(&rules, mechanism);
        assume_grid(&rules.grid, &rows);
        call->wrong = !mechanism_find(mechanism);
        ok = exchange_check(&rules, &call->err) && clear(&rows, &outcome, &call->err);
    }
    if (ok)
        print_outcome(&outcome, mechanism, call->json);
    json_decref(outcome.trades);
    players_free(&outcome.players);
    json_decref(outcome.review);
    vec_free(&outcome.made);
    vec_free(&rows);
    scenario_free(&rules);
    return ok;
}

const program_t clear_program = {
    .name = "clear",
    .arguments = "BOOK.csv --mechanism M",
    .summary = "Clears one book of orders with one mechanism.\nIts columns: participant, side, "
               "price, energy_kwh, and as needed area, latitude, longitude, prefers, tags.\nA "
               "curve has alpha, "
               "beta, min_kwh and max_kwh in place of price and energy_kwh.",
    .example = "lem clear book.csv --mechanism clustering --rules town/scenario.yaml",
    .min_arguments = 1,
    .max_arguments = 1,
    .options =
        (const option_t[]){
            {"mechanism", "M", "such as pay-as-bid, clustering, max-volume or two-level", 0},
            {"rules", "FILE",
             "a scenario, or just its grid, levels and options (default: no fees, no VAT)", 0},
            {"explain", NULL, "say for each order why it traded with whom, or why not", 0},
            {"no-optimum", NULL, "save the time of comparing the result with the optimum", 0},
            {0},
        },
    .run = run,
};
