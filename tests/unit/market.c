#include "tests/unit/market.h"

#include "common/input/scenario/scenario_read.h"
#include "server/mechanism/mechanisms.h"

static void record(void *context, const event_t *event)
{
    test_market_t *market = context;
    if (event->type == EVENT_TRADE)
        vec_push(&market->trades, *event->trade);
    else if (event->type == EVENT_ORDER_END)
        vec_push(&market->ended, (ended_t){event->participant, *event->order});
    else if (event->type == EVENT_ENTRY)
        vec_push(&market->entries, *event->entry);
    else if (event->type == EVENT_RESULTS)
        market->results = *event->results;
}

void market_open(test_market_t *market, const char *yaml)
{
    *market = (test_market_t){};
    if (!scenario_parse(&market->scenario, yaml, "test.yaml", nullptr, mechanism_section,
                        &market->why) ||
        !exchange_check(&market->scenario, &market->why) ||
        !scenario_load_series(&market->scenario, true, nullptr, &market->why))
        fail_msg("%s", err_text(&market->why));
    market->exchange =
        exchange_new(&market->scenario, (exchange_hooks_t){.emit = record, .context = market});
    exchange_step(market->exchange);
}

void market_free(test_market_t *market)
{
    exchange_free(market->exchange);
    scenario_free(&market->scenario);
    vec_free(&market->trades);
    vec_free(&market->ended);
    vec_free(&market->entries);
    err_clear(&market->why);
}

uint32_t market_participant(const test_market_t *market, const char *name)
{
    uint32_t participant = map_get(&market->scenario.participant_names, name);
    assert_int_not_equal(participant, NONE);
    return participant;
}

verdict_t market_submit(test_market_t *market, command_t command)
{
    command.id = ++market->last_id;
    return exchange_submit(market->exchange, &command, &market->why);
}

verdict_t market_order(test_market_t *market, const char *name, uint32_t ref, side_t side,
                       double kwh, double ct)
{
    order_change_t change = {ref, side, side == SIDE_BID ? KIND_LOAD : KIND_GENERATION,
                             portable_round(kwh * KWH), portable_round(ct * CT_PER_KWH)};
    return market_submit(market, (command_t){COMMAND_ORDERS, market_participant(market, name),
                                             .slot = exchange_now(market->exchange).slot,
                                             .orders = {&change, 1}});
}

verdict_t market_reading(test_market_t *market, const char *name, int32_t slot, double kwh)
{
    reading_t reading = {.net = portable_round(kwh * KWH),
                         .imported = UNKNOWN,
                         .demand = UNKNOWN,
                         .generation = UNKNOWN,
                         .baseline = UNKNOWN};
    return market_submit(market, (command_t){COMMAND_READING, market_participant(market, name),
                                             .slot = slot, .reading = &reading});
}

void market_ticks(test_market_t *market, int count)
{
    while (count-- > 0)
        exchange_step(market->exchange);
}

void market_next_slot(test_market_t *market)
{
    int32_t slot = exchange_now(market->exchange).slot;
    while (exchange_now(market->exchange).slot == slot &&
           exchange_now(market->exchange).phase != PHASE_OVER)
        exchange_step(market->exchange);
}

void market_finish(test_market_t *market)
{
    while (exchange_now(market->exchange).phase != PHASE_OVER)
        exchange_step(market->exchange);
}

char *market_random_scenario(random_t *random, const char *mechanism, bool root_only,
                             int participants, const char *more)
{
    char *text = nullptr;
    size_t size = 0;
    FILE *out = mem_check(open_memstream(&text, &size));
    int levels = 1 + (int)random_below(random, 4);
    fprintf(out, "time: {start: 2024-06-01T12:00, duration: 30m, tick: 150s}\nseed: %d\n",
            (int)random_below(random, 1000));
    fprintf(out, "forward_after: %d\n", (int)random_below(random, 3));
    fprintf(out,
            "grid: {import_price: 31.5, export_price: 4, metering_fee: 0.32, vat: %s}\nlevels:\n",
            random_below(random, 2) ? "0.19" : "0");
    double fee = 0;
    for (int level = 0; level < levels; level++) {
        fee += 1.3 * (double)random_below(random, 3);
        fprintf(out, "- {name: l%d, fee: %g, mechanism: %s}\n", level, fee,
                root_only && level < levels - 1 ? "none" : mechanism);
    }
    fputs("participants:\n", out);
    for (int i = 0; i < participants; i++) {
        fprintf(out, "- {name: p%d, latitude: %f, ", i, random_between(random, 48, 48.1));
        fprintf(out, "longitude: %f, area: '", random_between(random, 9, 9.1));
        for (int depth = 1; depth < levels && random_below(random, 8); depth++)
            fprintf(out, "/a%d", (int)random_below(random, 2));
        fputs("'}\n", out);
    }
    fputs(more, out);
    assert_int_equal(fclose(out), 0);
    return text;
}

order_change_t market_random_order(random_t *random, uint32_t ref, side_t side, bool coarse)
{
    energy_t energy = coarse ? (1 + (energy_t)random_below(random, 4)) * KWH
                             : 1 + (energy_t)random_below(random, 5 * KWH);
    price_t limit = coarse ? (price_t)random_below(random, 7) * 5 * CT_PER_KWH
                           : (price_t)random_below(random, 35 * CT_PER_KWH);
    return (order_change_t){ref, side, KIND_STORAGE, energy,
                            limit - (side == SIDE_BID ? 3 : 8) * CT_PER_KWH};
}
