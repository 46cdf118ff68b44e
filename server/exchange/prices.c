/* The grid's prices of each slot. They are the scenario's, unless a slot was opened on estimates
 * and its prices have come since. */

#include "server/exchange/state.h"

static slot_prices_t traded_on(const exchange_t *exchange, int32_t slot)
{
    const grid_prices_t *grid = scenario_grid(exchange->scenario, slot);
    return (slot_prices_t){slot, profile_at(&grid->usual.import_price, slot),
                           profile_at(&grid->usual.export_price, slot)};
}

slot_prices_t prices_of(const exchange_t *exchange, int32_t slot)
{
    size_t i = vec_lower_bound(&exchange->repriced, slot, slot);
    return i < exchange->repriced.n && exchange->repriced.at[i].slot == slot
               ? exchange->repriced.at[i]
               : traded_on(exchange, slot);
}

opening_t prices_opening(const exchange_t *exchange, int32_t slot)
{
    const timing_t *time = &exchange->rules->time;
    slot_prices_t prices = slot < time->slots ? traded_on(exchange, slot) : (slot_prices_t){0};
    return (opening_t){timing_slot_start(time, slot), prices.import_price, prices.export_price,
                       slot < time->slots};
}

static bool take_price(price_t news, price_t *price)
{
    if (news != UNKNOWN)
        *price = news;
    return *price >= -PRICE_MAX && *price <= PRICE_MAX;
}

bool prices_note(exchange_t *exchange, const slot_prices_t *news, err_t *why)
{
    int32_t slot = news->slot;
    if (slot < 0 || slot >= exchange->rules->time.slots || slot > exchange->now.slot + 1)
        return err_add(why, "slot %d is not about to open, and has not been opened", slot);
    slot_prices_t prices = prices_of(exchange, slot);
    if (!prices.estimated && slot < exchange->settled)
        return err_add(why, "slot %d is settled on prices that were known", slot);
    if (!take_price(news->import_price, &prices.import_price) ||
        !take_price(news->export_price, &prices.export_price))
        return err_add(why, "a price may be %d ct/kWh at most", LIMIT_PRICE_CT);
    prices.estimated = news->estimated;
    size_t i = vec_lower_bound(&exchange->repriced, slot, slot);
    if (i == exchange->repriced.n || exchange->repriced.at[i].slot != slot)
        vec_insert(&exchange->repriced, i, prices);
    exchange->repriced.at[i] = prices;
    exchange_emit(exchange, (event_t){EVENT_PRICES, NONE, .prices = &prices});
    return true;
}

const slot_prices_t *exchange_repriced(const exchange_t *exchange, size_t *count)
{
    *count = exchange->repriced.n;
    return exchange->repriced.at;
}
