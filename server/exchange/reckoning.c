#include "server/exchange/reckoning.h"

bool reckoning_is_shared(const exchange_t *exchange, int32_t slot)
{
    return grid_shares(scenario_grid(exchange->scenario, slot));
}

reckoning_t reckoning_begin(const exchange_t *exchange, int32_t slot)
{
    const timing_t *time = &exchange->rules->time;
    reckoning_t reckoning = {exchange, slot, scenario_grid(exchange->scenario, slot),
                             prices_of(exchange, slot)};
    reckoning.is_provisional = reckoning.prices.estimated;
    for (int i = 0; i < 2 && (reckoning.grid->tariffs.n || reckoning.grid->usual.per_day); i++)
        reckoning.days[i] = tariff_days_at(&time->zone, timing_slot_start(time, slot + i));
    if (reckoning_is_shared(exchange, slot)) {
        reckoning.sharing = exchange->sharing;
        reckoning.sharing->sharers.n = 0;
    }
    return reckoning;
}

/* ---- Sharing ---- */

/* Only what a meter has shown is shared, as far as trades have not covered it. */
void reckoning_add(reckoning_t *reckoning, uint32_t participant, const position_t *position)
{
    const exchange_t *exchange = reckoning->exchange;
    const participant_info_t *info = &exchange->participants.at[participant];
    const participant_spec_t *row = exchange_row(exchange, participant, reckoning->slot);
    sharer_t sharer = {row == info->spec ? info->home : areas_find(&exchange->areas, row->area),
                       row->share.constant};
    if (row->share.series)
        sharer.share = share_of_value(slot_price(&reckoning->prices, row->share.series));
    if (position->read) {
        energy_t draws = MAX(0, reading_imported(&position->reading) - position->bought);
        energy_t feeds = MAX(0, reading_exported(&position->reading) - position->sold);
        sharer.draws = units_scale(draws, row->participation);
        sharer.feeds = units_scale(feeds, row->participation);
    }
    reckoning->is_provisional |= !position->read;
    vec_push(&reckoning->sharing->sharers, sharer);
}

void reckoning_share(reckoning_t *reckoning)
{
    const exchange_t *exchange = reckoning->exchange;
    const scenario_t rules = scenario_at(exchange->scenario, reckoning->slot);
    const sharing_terms_t *terms = &rules.grid.sharing;
    sharing_t *sharing = reckoning->sharing;
    sharing->key = (sharing_key_t)terms->key;
    sharing->price_rule = terms->price_rule;
    sharing->price = slot_price(&reckoning->prices, &terms->price);
    sharing->grid = prices_of_tariff(&reckoning->prices, &rules.grid.usual);
    sharing->areas.n = 0;
    price_t metering = profile_at(&rules.grid.metering_fee, reckoning->slot);
    for (uint32_t i = 0; i < exchange->areas.n; i++) {
        const area_t *area = &exchange->areas.at[i];
        grid_change_t then = grid_past_terms(exchange->grid, &rules, i, reckoning->slot);
        vec_push(&sharing->areas, (sharing_area_t){then.island ? NONE : area->parent,
                                                   area->level,
                                                   {metering, then.fee, rules.grid.vat}});
    }
    sharing_run(sharing);
}

/* ---- Entries ---- */

/* What the grid supplies and takes, and the money for each. */
typedef struct {
    energy_t import, export;
    money_t paid, got;
} grid_part_t;

/* Unserved energy is paid like an import, so that selling what one does not have never pays;
 * curtailed energy earns nothing. */
static grid_part_t grid_part(tariff_prices_t prices, energy_t net, energy_t both_ways,
                             bool islanded)
{
    grid_part_t part = {MAX(0, net) + both_ways, MAX(0, -net) + both_ways};
    part.paid = units_money(part.import, prices.import_price);
    part.got = islanded ? 0 : units_money(part.export, prices.export_price);
    return part;
}

static energy_t known_or(energy_t value, energy_t otherwise)
{
    return value == UNKNOWN ? otherwise : value;
}

static money_t day_charge(const reckoning_t *reckoning, money_t per_day)
{
    if (per_day == 0)
        return 0;
    return (money_t)((__int128)per_day * reckoning->days[1] / DAY_PARTS -
                     (__int128)per_day * reckoning->days[0] / DAY_PARTS);
}

/* The grid takes or supplies what the meter shows beyond the trades and the shares, so a wrong
 * forecast costs its participant and nobody else. */
static void bill_grid(const reckoning_t *reckoning, const position_t *position,
                      const reading_t *reading, entry_t *entry)
{
    const tariff_t *tariff = exchange_tariff(reckoning->exchange, reckoning->grid,
                                             (uint32_t)entry->account, entry->slot);
    tariff_prices_t prices = prices_of_tariff(&reckoning->prices, tariff);
    energy_t both_ways = reckoning->grid->netting ? 0 : position_both_ways(position);
    energy_t left_both_ways = both_ways ? MAX(0, MIN(reading_imported(reading) - entry->bought,
                                                     reading_exported(reading) - entry->sold))
                                        : 0;
    grid_part_t rest = grid_part(prices, reading->net - entry->bought + entry->sold, left_both_ways,
                                 position->islanded);
    grid_part_t baseline =
        grid_part(prices, known_or(reading->baseline, reading->net), both_ways, position->islanded);
    entry->import = rest.import;
    entry->export = rest.export;
    entry->export_beside = rest.import ? rest.got : 0;
    entry->day_charge = day_charge(reckoning, tariff->per_day);
    entry->cost = entry->market_cost + rest.paid - rest.got + entry->day_charge;
    entry->baseline_cost = baseline.paid - baseline.got + entry->day_charge;
}

entry_t reckoning_entry(reckoning_t *reckoning, uint32_t participant, const position_t *position)
{
    reading_t reading = position->reading;
    if (!position->read) {
        reading = reading_unknown();
        reading.net = position->bought - position->sold + position->on_order;
    }
    shared_t shared = reckoning->sharing
                          ? reckoning->sharing->sharers.at[reckoning->entries++].shared
                          : (shared_t){};
    entry_t entry = {
        .slot = reckoning->slot,
        .account = (int32_t)participant,
        .status = position->read && !reckoning->is_provisional ? ENTRY_FINAL : ENTRY_PROVISIONAL,
        .market_cost = position->market_cost + shared_cost(&shared),
        .meter = reading.net,
        .demand = known_or(reading.demand, reading_imported(&reading)),
        .generation = known_or(reading.generation, reading_exported(&reading)),
        .bought = position->bought + shared.bought,
        .sold = position->sold + shared.sold,
        .islanded = position->islanded,
        .confirmed = position_confirmed(position),
        .unconfirmed = position->read ? position->sold - position_confirmed(position) : 0,
        .unread = !position->read,
        .shared = shared,
    };
    bill_grid(reckoning, position, &reading, &entry);
    return entry;
}
