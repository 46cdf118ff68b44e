/* An exchange to test with: a scenario from text, and a record of what comes out. */
#pragma once

#include "common/base/random.h"
#include "server/exchange/exchange.h"
#include "tests/unit/test.h"

/* A scenario's beginning: `slots` is a duration, such as "15m". */
#define TIME_OF(slots) "time: {start: 2024-06-01T12:00, duration: " slots "}\n"
#define PLAIN_GRID "grid: {import_price: 30, export_price: 10}\n"

typedef struct {
    uint32_t participant;
    order_state_t state;
} ended_t;

typedef struct {
    scenario_t scenario;
    exchange_t *exchange;
    VEC(trade_t) trades;
    VEC(ended_t) ended;
    VEC(entry_t) entries;
    results_t results; /* of the last slot closed */
    uint64_t last_id;
    err_t why; /* of rejections */
} test_market_t;

/* With slot 0 open. */
void market_open(test_market_t *market, const char *yaml);
void market_free(test_market_t *market);

uint32_t market_participant(const test_market_t *market, const char *name);

/* Gives the command a new id. */
verdict_t market_submit(test_market_t *market, command_t command);

/* An order in the open slot, in kWh and ct/kWh. */
verdict_t market_order(test_market_t *market, const char *name, uint32_t ref, side_t side,
                       double kwh, double ct);
#define market_bid(market, name, kwh, ct)                                                          \
    assert_int_equal(market_order(market, name, 0, SIDE_BID, kwh, ct), VERDICT_ACCEPTED)
#define market_offer(market, name, kwh, ct)                                                        \
    assert_int_equal(market_order(market, name, 1, SIDE_OFFER, kwh, ct), VERDICT_ACCEPTED)

verdict_t market_reading(test_market_t *market, const char *name, int32_t slot, double kwh);

void market_ticks(test_market_t *market, int count);

/* Closes the open slot, and opens the next unless the run is over. */
void market_next_slot(test_market_t *market);
void market_finish(test_market_t *market);

/* A scenario with a random tree of up to four levels and that many participants, named p0, p1,
 * ... Only the root has `mechanism` if `root_only`. `more` is added at the end. The caller frees
 * it. */
char *market_random_scenario(random_t *random, const char *mechanism, bool root_only,
                             int participants, const char *more);

/* A random order of one side. Limits and energies often repeat if `coarse`. */
order_change_t market_random_order(random_t *random, uint32_t ref, side_t side, bool coarse);
