/* The sums behind a run's indicators. A replay feeds it the exchange's events, and a report feeds
 * it the same events from the database, so each indicator is defined once. */
#pragma once

#include <jansson.h>

#include "common/model/message.h"
#include "common/model/scenario.h"
#include "server/exchange/segment_sums.h"

/* Here and below, totals are in the units of energy_t and money_t. */
typedef struct {
    total_t demand, generation, bought, sold, import, export;
    total_t cost, baseline_cost;
    total_t confirmed, unconfirmed;
    int64_t unread;
    total_t meter;
    total_t shared_bought, shared_sold, fixed_charges;
    total_t heat, heat_pump, heater;
    energy_t stored, baseline_stored; /* in its devices, by its latest reading */
    int32_t stored_slot;              /* of that reading */
    bool settled;                     /* it has an entry */
    bool heats;
} bill_t;

typedef struct {
    const scenario_t *scenario;
    VEC(bill_t) bills;         /* by participant */
    VEC(total_t) slot_imports; /* by slot */
    VEC(bytes_t) heated;       /* by participant: a bit for each slot whose heating is counted */
    total_t by_level[LIMIT_LEVELS], by_shared_level[LIMIT_LEVELS];
    total_t unserved, curtailed;
    total_t buyers_paid, sellers_got, fees, metering, vat;
    int64_t trades, orders, orders_filled, orders_accepted, provisional;
    int32_t slots_closed;
    bool finished;
    uint8_t digest[DIGEST_BYTES];
    segment_sums_t segments;
} indicators_t;

void indicators_init(indicators_t *indicators, const scenario_t *scenario);
void indicators_free(indicators_t *indicators);

/* An event_fn, whose context is the indicators. Of two readings for one participant and slot, the
 * one that comes later holds. */
void indicators_take(void *indicators, const event_t *event);

/* The community's indicators. One with a zero denominator is left out, and so is a share of a
 * baseline near zero (saving.h). */
json_t *indicators_json(const indicators_t *indicators);

/* A participant's row in the last slot that has closed. */
const participant_spec_t *indicators_row(const indicators_t *indicators, size_t participant);

/* Whether a participant was active from the start, or has joined and had a slot settled. */
bool indicators_took_part(const indicators_t *indicators, size_t participant);

/* One participant's bill, and an array with everyone's. */
json_t *indicators_bill(const indicators_t *indicators, size_t participant);
json_t *indicators_bills(const indicators_t *indicators);
