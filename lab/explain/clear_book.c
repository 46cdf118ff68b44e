#include "lab/explain/clear_book.h"

#include "common/base/json.h"
#include "common/base/log.h"
#include "lab/explain/explain.h"
#include "lab/explain/optimum.h"
#include "lab/explain/players.h"
#include "server/mechanism/mechanisms.h"

typedef VEC(trade_t) trades_t;

typedef struct {
    const scenario_t *rules;
    const mechanism_t *mechanism;
    players_t players;
    trades_t trades;
    results_t results;
} clearing_t;

static void assume_prices(tariff_t *tariff, price_t import_price, price_t export_price)
{
    if (!tariff->import_price.given)
        tariff->import_price.constant = import_price;
    if (!tariff->export_price.given)
        tariff->export_price.constant = export_price;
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
    if (highest < lowest || grid->usual.import_price.given)
        return;
    assume_prices(&grid->usual, highest, lowest);
    vec_each (tariff, &grid->tariffs)
        assume_prices(tariff, highest, lowest);
}

/* Every order is in the root's market from the start, and no other market clears. */
static void isolate_root(scenario_t *rules, word_t mechanism)
{
    vec_each (level, &rules->levels)
        level->mechanism.text = "none";
    vec_last(&rules->levels)->mechanism = mechanism;
    rules->forward_after = 0;
}

static void on_event(void *context, const event_t *event)
{
    clearing_t *clearing = context;
    players_observe(&clearing->players, event);
    if (event->type == EVENT_TRADE)
        vec_push(&clearing->trades, *event->trade);
    else if (event->type == EVENT_RESULTS)
        clearing->results = *event->results;
    else if (event->type == EVENT_NOTICE && mechanism_negotiates(clearing->mechanism))
        log_warning("%s", event->notice);
}

static bool place_orders(exchange_t *exchange, const scenario_t *rules, const book_rows_t *rows,
                         err_t *err)
{
    bool ok = true;
    vec_each (row, rows) {
        err_t why = {};
        command_t command = {COMMAND_ORDERS, row->participant, (uint64_t)(row - rows->at) + 1, 0,
                             .orders = {&row->order, 1}};
        if (exchange_submit(exchange, &command, &why) != VERDICT_ACCEPTED)
            ok = err_at(err, row->place, "%s: %s", rules->participants.at[row->participant].name,
                        err_text(&why));
        err_clear(&why);
    }
    return ok;
}

/* The trades as matches of the book that they were made from, whose refs number the rows. */
static matches_t matches_of(const book_t *book, const trades_t *trades)
{
    uint32_t *lots = mem_new(uint32_t, book->lots[SIDE_BID].n + book->lots[SIDE_OFFER].n);
    for (int side = 0; side < 2; side++)
        for (uint32_t i = 0; i < book->lots[side].n; i++)
            lots[book->lots[side].at[i].ref] = i;
    matches_t matches = {};
    vec_each (trade, trades) {
        match_t match = {lots[trade->bid_ref], lots[trade->offer_ref],
                         trade->energy,        true,
                         trade->seller_price,  false};
        price_t lowest_fee = book_charged(book, &match)->charges.fee;
        match.charged_at_top = trade->fee != units_money(trade->energy, lowest_fee);
        vec_push(&matches, match);
    }
    free(lots);
    return matches;
}

/* A curve that negotiates can trade beyond its opening bid, so the book does not bound it. */
static bool negotiates_curves(const book_t *book, const mechanism_t *mechanism)
{
    bool curves = false;
    for (int side = 0; side < 2; side++)
        vec_each (lot, &book->lots[side])
            curves |= lot->curve;
    return curves && mechanism_negotiates(mechanism);
}

/* Adds the saving, and as asked the optimum and the explanation. */
static void put_review(json_t *result, const book_t *book, const clearing_t *clearing,
                       clear_options_t options)
{
    matches_t matches = matches_of(book, &clearing->trades);
    json_put(result, "import_price", json_amount(book->import_price, CT_PER_KWH));
    json_put(result, "export_price", json_amount(book->export_price, CT_PER_KWH));
    json_put(result, "saving_ct", json_real(optimum_saving_of(book, &matches)));
    if (options.compare)
        json_put(result, "optimum", optimum_compare(book, clearing->mechanism, &matches));
    if (options.explain)
        json_put(result, "explanation", explain_book(book, clearing->mechanism, &matches));
    vec_free(&matches);
}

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

static json_t *describe(const book_t *book, const clearing_t *clearing, clear_options_t options)
{
    const results_t *results = &clearing->results;
    json_t *result = mem_check(json_object());
    json_put(result, "mechanism", json_text(clearing->mechanism->name));
    json_put(result, "local_kwh", json_amount(results->energy, KWH));
    json_put(result, "buyers_pay_ct", json_amount(results->buyers_paid, CENT));
    json_put(result, "sellers_get_ct", json_amount(results->sellers_got, CENT));
    json_put(result, "trade_count", json_integer(results->trades));
    if (mechanism_negotiates(clearing->mechanism))
        players_put(result, &clearing->players);
    if (!negotiates_curves(book, clearing->mechanism))
        put_review(result, book, clearing, options);
    json_t *trades = mem_check(json_array());
    vec_each (trade, &clearing->trades)
        json_push(trades, describe_trade(clearing->rules, trade));
    json_put(result, "trades", trades);
    return result;
}

json_t *clear_book(scenario_t *rules, const book_rows_t *rows, clear_options_t options, err_t *err)
{
    isolate_root(rules, options.mechanism);
    assume_grid(&rules->grid, rows);
    if (!exchange_check(rules, err))
        return nullptr;

    clearing_t clearing = {rules, mechanism_find(options.mechanism.text)};
    players_init(&clearing.players, rules, rows);
    exchange_t *exchange = exchange_new(
        rules, (exchange_hooks_t){.emit = on_event, .context = &clearing, .ties_by_arrival = true});
    exchange_step(exchange);
    bool ok = place_orders(exchange, rules, rows, err);
    book_t book = exchange_copy_book(exchange);
    if (ok && options.explain && negotiates_curves(&book, clearing.mechanism))
        ok = err_add(err, "--explain is for orders; negotiated curves are explained by their "
                          "segments, which lem clear shows without it");
    while (ok && exchange_now(exchange).phase != PHASE_BETWEEN) {
        players_answer(&clearing.players, exchange);
        exchange_step(exchange);
    }
    json_t *result = ok ? describe(&book, &clearing, options) : nullptr;

    book_free(&book);
    exchange_free(exchange);
    players_free(&clearing.players);
    vec_free(&clearing.trades);
    return result;
}
