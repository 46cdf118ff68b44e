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

tariff_prices_t prices_of_tariff(const slot_prices_t *prices, const tariff_t *tariff)
{
    return tariff->name ? (tariff_prices_t){slot_price(prices, &tariff->import_price),
                                            slot_price(prices, &tariff->export_price)}
                        : (tariff_prices_t){prices->import_price, prices->export_price};
}

void prices_record_tariffs(exchange_t *exchange, int32_t slot)
{
    vec_each (tariff, &scenario_grid(exchange->scenario, slot)->tariffs) {
        slot_prices_t all = prices_of(exchange, slot);
        tariff_prices_t own = prices_of_tariff(&all, tariff);
        exchange_emit_of(exchange, slot,
                         (event_t){EVENT_TARIFF, NONE,
                                   .tariff = {tariff->name, own.import_price, own.export_price}});
    }
}

/* Whether sharing by keys is all that there is in the slot. */
static bool only_shares(const scenario_t *scenario, int32_t slot)
{
    if (!grid_shares(scenario_grid(scenario, slot)))
        return false;
    const scenario_t rules = scenario_at(scenario, slot);
    vec_each (level, &rules.levels)
        if (mechanism_clears(mechanism_find(level->mechanism.text)))
            return false;
    return true;
}

opening_t prices_opening(const exchange_t *exchange, int32_t slot)
{
    const timing_t *time = &exchange->rules->time;
    slot_prices_t prices = slot < time->slots ? traded_on(exchange, slot) : (slot_prices_t){};
    return (opening_t){timing_slot_start(time, slot), prices.import_price, prices.export_price,
                       slot < time->slots, only_shares(exchange->scenario, slot)};
}

static bool is_in_range(price_t price)
{
    return price == UNKNOWN || (price >= -PRICE_MAX && price <= PRICE_MAX);
}

static bool are_in_range(const slot_prices_t *news)
{
    bool ok = is_in_range(news->import_price) && is_in_range(news->export_price);
    vec_each (late, &news->late)
        ok &= late->price != UNKNOWN && is_in_range(late->price);
    return ok;
}

static void take_price(price_t news, const profile_t *profile, int32_t slot, price_t *price)
{
    if (news != UNKNOWN)
        *price = profile_with(profile, news, slot);
}

/* The newest come first, and so hide those that they replace. */
static void take_late(exchange_t *exchange, const slot_prices_t *news, slot_prices_t *prices)
{
    if (news->late.n == 0)
        return;
    late_price_t *all = arena_new(&exchange->names, late_price_t, news->late.n + prices->late.n);
    size_t count = 0;
    vec_each (late, &news->late)
        all[count++] = (late_price_t){arena_text(&exchange->names, late->source), late->price};
    vec_each (late, &prices->late)
        all[count++] = *late;
    prices->late.at = all;
    prices->late.n = count;
}

bool prices_note(exchange_t *exchange, const slot_prices_t *news, err_t *why)
{
    int32_t slot = news->slot;
    if (slot < 0 || slot >= exchange->rules->time.slots || slot > exchange->now.slot + 1)
        return err_add(why, "slot %d is not about to open, and has not been opened", slot);
    slot_prices_t prices = prices_of(exchange, slot);
    if (!prices.estimated && slot < exchange->settled)
        return err_add(why, "slot %d is settled on prices that were known", slot);
    if (!are_in_range(news))
        return err_add(why, "a price may be %d ct/kWh at most", LIMIT_PRICE_CT);
    const tariff_t *usual = &scenario_grid(exchange->scenario, slot)->usual;
    take_price(news->import_price, &usual->import_price, slot, &prices.import_price);
    take_price(news->export_price, &usual->export_price, slot, &prices.export_price);
    take_late(exchange, news, &prices);
    prices.estimated = news->estimated;
    size_t i = vec_lower_bound(&exchange->repriced, slot, slot);
    if (i == exchange->repriced.n || exchange->repriced.at[i].slot != slot)
        vec_insert(&exchange->repriced, i, prices);
    exchange->repriced.at[i] = prices;
    exchange_emit(exchange, (event_t){EVENT_PRICES, NONE, .prices = &prices});
    if (news->late.n && slot <= exchange->now.slot)
        prices_record_tariffs(exchange, slot);
    return true;
}

const slot_prices_t *exchange_repriced(const exchange_t *exchange, size_t *count)
{
    *count = exchange->repriced.n;
    return exchange->repriced.at;
}
