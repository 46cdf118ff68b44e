/* From meter readings to the ledger. The grid takes or supplies what the meter shows beyond the
 * trades, so a wrong forecast costs its participant and nobody else. */

#include "server/exchange/state.h"

void settlement_open_slot(exchange_t *exchange)
{
    delivery_t *delivery = exchange_delivery(exchange, exchange->now.slot);
    *delivery = (delivery_t){.positions = delivery->positions};
    delivery->positions.n = 0;
    vec_each (info, &exchange->participants)
        vec_push(&delivery->positions,
                 (position_t){.islanded = exchange->markets.at[info->home].islanded});
}

/* What drawing `net` from the grid costs. Unserved energy is paid like an import, so that selling
 * what one does not have never pays; curtailed energy earns nothing. */
static money_t grid_cost(const grid_prices_t *grid, int32_t slot, energy_t net, bool islanded)
{
    if (net >= 0)
        return units_money(net, profile_at(&grid->import_price, slot));
    return islanded ? 0 : -units_money(-net, profile_at(&grid->export_price, slot));
}

static energy_t known_or(energy_t value, energy_t otherwise)
{
    return value == UNKNOWN ? otherwise : value;
}

/* How much of what a position sold its reading shows to have been delivered. */
static energy_t confirmed_of(const position_t *position)
{
    return position->read ? CLAMP(position->bought - position->reading.net, 0, position->sold) : 0;
}

static entry_t entry_of(const exchange_t *exchange, int32_t slot, uint32_t participant,
                        const position_t *position)
{
    const grid_prices_t *grid = &exchange->rules->grid;
    energy_t traded = position->bought - position->sold;
    reading_t reading = position->reading;
    if (!position->read)
        reading = (reading_t){.net = traded + position->on_order,
                              .demand = UNKNOWN,
                              .generation = UNKNOWN,
                              .baseline = UNKNOWN};
    energy_t rest = reading.net - traded;
    return (entry_t){
        .slot = slot,
        .account = (int32_t)participant,
        .status = position->read ? ENTRY_FINAL : ENTRY_PROVISIONAL,
        .cost = position->market_cost + grid_cost(grid, slot, rest, position->islanded),
        .market_cost = position->market_cost,
        .baseline_cost =
            grid_cost(grid, slot, known_or(reading.baseline, reading.net), position->islanded),
        .meter = reading.net,
        .demand = known_or(reading.demand, MAX(0, reading.net)),
        .generation = known_or(reading.generation, MAX(0, -reading.net)),
        .bought = position->bought,
        .sold = position->sold,
        .import = MAX(0, rest),
        .export = MAX(0, -rest),
        .islanded = position->islanded,
        .confirmed = confirmed_of(position),
        .unconfirmed = position->read ? position->sold - confirmed_of(position) : 0,
        .unread = !position->read,
    };
}

static void post(exchange_t *exchange, const entry_t *entry, const reading_t *reading)
{
    uint32_t participant = entry->account < 0 ? NONE : (uint32_t)entry->account;
    if (reading) {
        event_t event = {EVENT_READING, participant, entry->slot,
                         .reading = {reading, entry->posting}};
        exchange->hooks.emit(exchange->hooks.context, &event);
    }
    exchange_emit(exchange, (event_t){EVENT_ENTRY, participant, .entry = entry});
}

void settlement_close_slot(exchange_t *exchange)
{
    int32_t slot = exchange->now.slot - READING_DELAY;
    if (slot < 0)
        return;
    ASSERT(slot == exchange->settled);
    const delivery_t *delivery = exchange_delivery(exchange, slot);
    money_t to_grid = 0;
    money_t to_market = 0;
    for (uint32_t i = 0; i < delivery->positions.n; i++) {
        if (!membership_has(exchange_membership(exchange, i), slot))
            continue;
        const position_t *position = &delivery->positions.at[i];
        entry_t entry = entry_of(exchange, slot, i, position);
        to_grid += entry.cost - entry.market_cost;
        to_market += entry.market_cost;
        post(exchange, &entry, position->read ? &position->reading : NULL);
    }
    ASSERT(to_market == delivery->fees + delivery->metering + delivery->vat);
    post(exchange, &(entry_t){.slot = slot, .account = ACCOUNT_GRID, .cost = -to_grid}, NULL);
    post(exchange, &(entry_t){.slot = slot, .account = ACCOUNT_FEES, .cost = -delivery->fees},
         NULL);
    post(exchange,
         &(entry_t){.slot = slot, .account = ACCOUNT_METERING, .cost = -delivery->metering}, NULL);
    post(exchange, &(entry_t){.slot = slot, .account = ACCOUNT_VAT, .cost = -delivery->vat}, NULL);
    exchange->settled++;
}

/* Adds a position's reading to its participant's rating, or with a sign of -1 takes it
 * out again. */
static void rate(participant_info_t *info, const position_t *position, int sign)
{
    if (!position->read)
        return;
    info->sold += sign * position->sold;
    info->confirmed += sign * confirmed_of(position);
}

static void take_reading(exchange_t *exchange, position_t *position, const command_t *command)
{
    participant_info_t *info = &exchange->participants.at[command->participant];
    rate(info, position, -1);
    position->read = true;
    position->reading = *command->reading;
    rate(info, position, 1);
}

/* Entries are never changed: a reading for a settled slot posts the difference that it makes. */
static bool correct(exchange_t *exchange, const command_t *command, err_t *why)
{
    entry_t old;
    if (!exchange->hooks.recall ||
        !exchange->hooks.recall(exchange->hooks.context, command->slot, command->participant, &old))
        return err_add(why, "slot %d is settled, and its ledger has no entry to correct",
                       command->slot);
    position_t position = {
        .bought = old.bought,
        .sold = old.sold,
        .market_cost = old.market_cost,
        .islanded = old.islanded,
        .read = old.status != ENTRY_PROVISIONAL,
        .reading.net = old.meter,
    };
    take_reading(exchange, &position, command);

    entry_t now = entry_of(exchange, command->slot, command->participant, &position);
    entry_t change = {
        .slot = now.slot,
        .account = now.account,
        .posting = ++exchange->corrections,
        .status = ENTRY_CORRECTION,
        .cost = now.cost - old.cost,
        .baseline_cost = now.baseline_cost - old.baseline_cost,
        .meter = now.meter - old.meter,
        .demand = now.demand - old.demand,
        .generation = now.generation - old.generation,
        .import = now.import - old.import,
        .export = now.export - old.export,
        .islanded = now.islanded,
        .confirmed = now.confirmed - old.confirmed,
        .unconfirmed = now.unconfirmed - old.unconfirmed,
        .unread = now.unread - old.unread,
    };
    post(exchange, &change, command->reading);
    post(exchange,
         &(entry_t){change.slot, ACCOUNT_GRID, change.posting, ENTRY_CORRECTION,
                    .cost = -change.cost},
         NULL);
    return true;
}

static bool is_within(energy_t value, energy_t least)
{
    return value == UNKNOWN || (value >= least && value <= ENERGY_MAX);
}

bool settlement_submit(exchange_t *exchange, const command_t *command, err_t *why)
{
    const reading_t *reading = command->reading;
    if (command->slot < 0 || command->slot >= exchange->rules->time.slots)
        return err_add(why, "the run has no slot %d", command->slot);
    if (command->slot > exchange->now.slot - READING_DELAY)
        return err_add(why, "the delivery of slot %d has not ended", command->slot);
    if (reading->net == UNKNOWN)
        return err_add(why, "a reading needs its net energy");
    if (!is_within(reading->net, -ENERGY_MAX) || !is_within(reading->baseline, -ENERGY_MAX) ||
        !is_within(reading->demand, 0) || !is_within(reading->generation, 0) ||
        !is_within(reading->charge, 0) || !is_within(reading->baseline_charge, 0) ||
        !is_within(reading->ev_charge, 0) || !is_within(reading->ev_baseline_charge, 0))
        return err_add(why,
                       "a reading's energies are at most %d kWh, and only the net and the baseline "
                       "may be negative",
                       LIMIT_ENERGY_KWH);
    if (command->slot < exchange->settled)
        return correct(exchange, command, why);

    delivery_t *delivery = exchange_delivery(exchange, command->slot);
    position_t *position = &delivery->positions.at[command->participant];
    delivery->read += !position->read;
    take_reading(exchange, position, command);
    return true;
}
