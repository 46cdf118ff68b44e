/* From meter readings to the ledger. The grid takes or supplies what the meter shows beyond the
 * trades, so a wrong forecast costs its participant and nobody else. */

#include "server/exchange/state.h"

void settlement_open_slot(exchange_t *exchange, int32_t slot)
{
    delivery_t *delivery = exchange_delivery(exchange, slot);
    *delivery = (delivery_t){.positions = delivery->positions};
    delivery->positions.n = 0;
    vec_each (info, &exchange->participants)
        vec_push(&delivery->positions,
                 (position_t){.islanded = exchange->markets.at[info->home].islanded});
}

/* What drawing `net` from the grid costs. Unserved energy is paid like an import, so that selling
 * what one does not have never pays; curtailed energy earns nothing. */
static money_t grid_cost(slot_prices_t prices, energy_t net, bool islanded)
{
    if (net >= 0)
        return units_money(net, prices.import_price);
    return islanded ? 0 : -units_money(-net, prices.export_price);
}

static energy_t known_or(energy_t value, energy_t otherwise)
{
    return value == UNKNOWN ? otherwise : value;
}

/* How much of what a position sold its reading shows to have been delivered. */
energy_t settlement_confirmed(const position_t *position)
{
    return position->read ? CLAMP(position->bought - position->reading.net, 0, position->sold) : 0;
}

static entry_t entry_of(slot_prices_t prices, uint32_t participant, const position_t *position)
{
    energy_t traded = position->bought - position->sold;
    reading_t reading = position->reading;
    if (!position->read)
        reading = (reading_t){.net = traded + position->on_order,
                              .demand = UNKNOWN,
                              .generation = UNKNOWN,
                              .baseline = UNKNOWN};
    energy_t rest = reading.net - traded;
    return (entry_t){
        .slot = prices.slot,
        .account = (int32_t)participant,
        .status = position->read && !prices.estimated ? ENTRY_FINAL : ENTRY_PROVISIONAL,
        .cost = position->market_cost + grid_cost(prices, rest, position->islanded),
        .market_cost = position->market_cost,
        .baseline_cost =
            grid_cost(prices, known_or(reading.baseline, reading.net), position->islanded),
        .meter = reading.net,
        .demand = known_or(reading.demand, MAX(0, reading.net)),
        .generation = known_or(reading.generation, MAX(0, -reading.net)),
        .bought = position->bought,
        .sold = position->sold,
        .import = MAX(0, rest),
        .export = MAX(0, -rest),
        .islanded = position->islanded,
        .confirmed = settlement_confirmed(position),
        .unconfirmed = position->read ? position->sold - settlement_confirmed(position) : 0,
        .unread = !position->read,
    };
}

entry_t settlement_entry(const exchange_t *exchange, int32_t slot, uint32_t participant,
                         const position_t *position)
{
    return entry_of(prices_of(exchange, slot), participant, position);
}

void settlement_post(exchange_t *exchange, const entry_t *entry, const reading_t *reading)
{
    uint32_t participant = entry->account < 0 ? NONE : (uint32_t)entry->account;
    if (reading)
        exchange_emit_of(
            exchange, entry->slot,
            (event_t){EVENT_READING, participant, .reading = {reading, entry->posting}});
    exchange_emit(exchange, (event_t){EVENT_ENTRY, participant, .entry = entry});
}

static void post_income(exchange_t *exchange, int32_t slot, int32_t account, money_t income)
{
    settlement_post(exchange, &(entry_t){.slot = slot, .account = account, .cost = -income}, NULL);
}

void settlement_close_slot(exchange_t *exchange)
{
    int32_t slot = exchange->now.slot - READING_DELAY;
    if (slot < 0)
        return;
    ASSERT(slot == exchange->settled);
    const delivery_t *delivery = exchange_delivery(exchange, slot);
    slot_prices_t prices = prices_of(exchange, slot);
    money_t to_grid = 0;
    money_t to_market = 0;
    for (uint32_t i = 0; i < delivery->positions.n; i++) {
        if (!membership_has(exchange_membership(exchange, i), slot))
            continue;
        const position_t *position = &delivery->positions.at[i];
        entry_t entry = entry_of(prices, i, position);
        to_grid += entry.cost - entry.market_cost;
        to_market += entry.market_cost;
        settlement_post(exchange, &entry, position->read ? &position->reading : NULL);
    }
    ASSERT(to_market == delivery->fees + delivery->metering + delivery->vat);
    post_income(exchange, slot, ACCOUNT_GRID, to_grid);
    post_income(exchange, slot, ACCOUNT_FEES, delivery->fees);
    post_income(exchange, slot, ACCOUNT_METERING, delivery->metering);
    post_income(exchange, slot, ACCOUNT_VAT, delivery->vat);
    exchange->settled++;
}
