/* Gate closure: every area clears once more, level by level. The mechanisms of one level that need
 * rounds hold them side by side, and the next level waits for the last of them. */

#include "common/base/random.h"
#include "common/base/text.h"
#include "server/exchange/state.h"

static uint32_t scope_of(exchange_t *exchange, book_t *book, uint32_t area)
{
    market_t *market = &exchange->markets.at[area];
    if (market->scope == NONE) {
        uint32_t parent = book->scopes.n ? scope_of(exchange, book, market->outward) : NONE;
        market->scope = (uint32_t)book->scopes.n;
        vec_push(&book->scopes,
                 (scope_t){area, parent, exchange->areas.at[area].level, market->charges});
    }
    return market->scope;
}

/* Moves the open orders from the queues into a book of the area. */
static void fill_book(exchange_t *exchange, uint32_t area, queue_t queues[2], book_t *book)
{
    *book = (book_t){
        .rules = exchange->rules,
        .areas = &exchange->areas,
        .participants = exchange->participants.at,
        .slot = exchange->now.slot,
        .seed = hash_pair(exchange->slot_seed, hash_text(exchange->areas.at[area].path)),
        .import_price = exchange->opening.import_price,
        .export_price = exchange->opening.export_price,
    };
    scope_of(exchange, book, area);
    for (int side = 0; side < 2; side++) {
        queue_t *queue = &queues[side];
        for (uint32_t index; (index = queue_take(queue, exchange->orders.at)) != NONE;) {
            const order_t *order = &exchange->orders.at[index];
            uint32_t home =
                scope_of(exchange, book, exchange->participants.at[order->participant].home);
            vec_push(&book->lots[side],
                     (lot_t){order->state.limit, order_open(order), home, order->participant,
                             order->state.ref, index, order->state.curve});
        }
    }
    vec_each (scope, &book->scopes)
        exchange->markets.at[scope->area].scope = NONE;
}

static book_t *take_book(exchange_t *exchange, uint32_t area)
{
    book_t *book = mem_new(book_t, 1);
    fill_book(exchange, area, exchange->markets.at[area].queues, book);
    return book;
}

book_t exchange_copy_book(exchange_t *exchange)
{
    queue_t queues[2];
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++)
        queue_init(&queues[side], side, LIMIT_LEVELS); /* a level that no market has */
    order_t *orders = exchange->orders.at;
    for (uint32_t index = 0; index < exchange->orders.n; index++)
        queue_note(&queues[orders[index].state.side], orders, index);
    book_t book;
    fill_book(exchange, ROOT_AREA, queues, &book);
    queue_free(&queues[SIDE_BID]);
    queue_free(&queues[SIDE_OFFER]);
    return book;
}

static void drop_book(book_t *book)
{
    book_free(book);
    free(book);
}

static void make_trades(exchange_t *exchange, const book_t *book, const mechanism_t *mechanism,
                        const matches_t *matches)
{
    vec_each (match, matches) {
        const lot_t *bid = &book->lots[SIDE_BID].at[match->bid];
        const lot_t *offer = &book->lots[SIDE_OFFER].at[match->offer];
        const charges_t *charges = &book_charged(book, match)->charges;
        price_t price = match->priced ? match->seller_price
                                      : pricing_midpoint(charges, bid->limit, offer->limit);
        crossing_t crossing = {bid->order,
                               offer->order,
                               book_limit(book, match, SIDE_BID),
                               book_limit(book, match, SIDE_OFFER),
                               match->energy,
                               pricing_buyer(charges, price),
                               price};
        clearing_trade(exchange, book->scopes.at[0].area, mechanism, charges, &crossing);
    }
}

/* Clears a book with a mechanism that needs no rounds. */
static void clear_book(exchange_t *exchange, const book_t *book, const mechanism_t *mechanism)
{
    if (mechanism->match) {
        matches_t matches = {};
        mechanism->match(book, &matches);
        make_trades(exchange, book, mechanism, &matches);
        vec_free(&matches);
    } else if (mechanism->price) {
        uint32_t area = book->scopes.at[0].area;
        for (int side = 0; side < 2; side++)
            vec_each (lot, &book->lots[side])
                queue_note(&exchange->markets.at[area].queues[side], exchange->orders.at,
                           lot->order);
        clearing_auction(exchange, area, mechanism);
    }
}

static void fall_back(exchange_t *exchange, const pending_clearing_t *clearing, const char *why)
{
    const area_t *area = &exchange->areas.at[clearing->area];
    const level_t *level = &exchange->rules->levels.at[area->level];
    char *notice = text_format("slot %d, %s%s%s: %s gives way to %s: %s", exchange->now.slot,
                               level->name.text, *area->path ? " " : "", area->path,
                               exchange->markets.at[clearing->area].mechanism->name,
                               level->fallback.text, why);
    exchange_emit(exchange, (event_t){EVENT_NOTICE, NONE, .notice = notice});
    free(notice);
    clear_book(exchange, clearing->book, mechanism_find(level->fallback.text));
}

static const rounds_t *rounds_of(const exchange_t *exchange, const pending_clearing_t *clearing)
{
    return exchange->markets.at[clearing->area].mechanism->rounds;
}

static void end_clearing(const exchange_t *exchange, pending_clearing_t *clearing)
{
    rounds_of(exchange, clearing)->end(clearing->state);
    drop_book(clearing->book);
    clearing->state = nullptr;
}

/* Gives a pending clearing its next round, and ends it if that was its last. */
static void hold_round(exchange_t *exchange, pending_clearing_t *clearing)
{
    matches_t matches = {};
    err_t why = {};
    round_result_t result = ROUND_FAILED;
    if (exchange->out_of_time)
        err_add(&why, "the time for closure is up");
    else
        result = rounds_of(exchange, clearing)
                     ->round(clearing->state, exchange_relay, exchange, &matches, &why);

    if (result == ROUND_MATCHED && book_allows(clearing->book, &matches, &why))
        make_trades(exchange, clearing->book, exchange->markets.at[clearing->area].mechanism,
                    &matches);
    else if (result != ROUND_ASKED)
        fall_back(exchange, clearing, err_text(&why));
    if (result != ROUND_ASKED)
        end_clearing(exchange, clearing);
    err_clear(&why);
    vec_free(&matches);
}

static void clear_area(exchange_t *exchange, uint32_t area)
{
    const mechanism_t *mechanism = exchange->markets.at[area].mechanism;
    if (mechanism->price) {
        clearing_auction(exchange, area, mechanism);
        return;
    }
    book_t *book = take_book(exchange, area);
    bool two_sided = book->lots[SIDE_BID].n && book->lots[SIDE_OFFER].n;
    if (two_sided && mechanism->rounds) {
        vec_push(&exchange->pending_clearings,
                 (pending_clearing_t){area, book, mechanism->rounds->begin(book)});
        return;
    }
    if (two_sided)
        clear_book(exchange, book, mechanism);
    drop_book(book);
}

void closure_begin(exchange_t *exchange)
{
    exchange->closing_level = 0;
    exchange->out_of_time = false;
    orders_reach_all(exchange);
}

bool closure_proceed(exchange_t *exchange)
{
    for (;;) {
        size_t going = 0;
        vec_each (clearing, &exchange->pending_clearings) {
            hold_round(exchange, clearing);
            if (clearing->state)
                exchange->pending_clearings.at[going++] = *clearing;
        }
        exchange->pending_clearings.n = going;
        if (going || exchange->closing_level == (int)exchange->rules->levels.n)
            return !going;

        indices_t *areas = &exchange->areas_to_clear[exchange->closing_level++];
        vec_sort(areas, indices_compare);
        vec_each (area, areas) {
            exchange->markets.at[*area].needs_clearing = false;
            clear_area(exchange, *area);
        }
        areas->n = 0;
    }
}

/* Hands an answer to the mechanism that is waiting in `area`. */
static bool pass_answer(exchange_t *exchange, uint32_t area, const command_t *command, err_t *why)
{
    /* A pending clearing begins with its area, so it can be searched for as an index. */
    pending_clearing_t *clearing =
        exchange->pending_clearings.n && command->slot == exchange->now.slot
            ? bsearch(&area, exchange->pending_clearings.at, exchange->pending_clearings.n,
                      sizeof *clearing, indices_compare)
            : nullptr;
    /* Only a mechanism that sends signals takes their answers, and it takes nothing else. */
    if (!clearing ||
        (command->type == COMMAND_ANSWER) != (rounds_of(exchange, clearing)->signals != nullptr))
        return err_add(why, "no round is waiting for this answer");
    return rounds_of(exchange, clearing)->answer(clearing->state, command, why);
}

bool closure_submit_answer(exchange_t *exchange, const command_t *command, err_t *why)
{
    return pass_answer(exchange, command->answer->market, command, why);
}

void exchange_show_books(const exchange_t *exchange, event_fn *emit, void *context)
{
    vec_each (clearing, &exchange->pending_clearings) {
        const rounds_t *rounds = rounds_of(exchange, clearing);
        if (rounds->show && rounds->awaited(clearing->state))
            rounds->show(clearing->state, emit, context);
    }
}

/* Before the first slot opens, a market has no mechanism. */
static bool is_cleared_by_matcher(const market_t *market)
{
    return market->mechanism && mechanism_asks_matcher(market->mechanism);
}

bool closure_submit_proposal(exchange_t *exchange, const command_t *command, err_t *why)
{
    uint32_t area = areas_find(&exchange->areas, command->proposal->area);
    if (area == NONE || !is_cleared_by_matcher(&exchange->markets.at[area]))
        return err_add(why, "no area '%s' is cleared by a matcher", command->proposal->area);
    return pass_answer(exchange, area, command, why);
}

void exchange_signals(const exchange_t *exchange, uint32_t participant, event_fn *emit,
                      void *context)
{
    vec_each (clearing, &exchange->pending_clearings)
        if (rounds_of(exchange, clearing)->signals)
            rounds_of(exchange, clearing)->signals(clearing->state, participant, emit, context);
}

size_t exchange_awaited(const exchange_t *exchange)
{
    size_t awaited = 0;
    vec_each (clearing, &exchange->pending_clearings)
        awaited += rounds_of(exchange, clearing)->awaited(clearing->state);
    return awaited;
}

void closure_free(exchange_t *exchange)
{
    vec_each (clearing, &exchange->pending_clearings)
        end_clearing(exchange, clearing);
    vec_free(&exchange->pending_clearings);
}
