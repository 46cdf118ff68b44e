/* Each area's market in a slot: its mechanism, its charges, and where its orders go next. */

#include "server/exchange/state.h"

void markets_add(exchange_t *exchange)
{
    while (exchange->markets.n < exchange->areas.n) {
        int level = exchange->areas.at[exchange->markets.n].level;
        market_t market = {.scope = NONE};
        queue_init(&market.queues[SIDE_BID], SIDE_BID, level);
        queue_init(&market.queues[SIDE_OFFER], SIDE_OFFER, level);
        vec_push(&exchange->markets, market);
    }
}

void markets_open_slot(exchange_t *exchange, int32_t slot)
{
    const scenario_t *rules = exchange->rules;
    const mechanism_t *mechanisms[LIMIT_LEVELS] = {};
    for (size_t level = 0; level < rules->levels.n; level++)
        mechanisms[level] = mechanism_find(rules->levels.at[level].mechanism.text);
    const mechanism_t *roots = mechanisms[rules->levels.n - 1];

    for (size_t i = 0; i < exchange->markets.n; i++) {
        const area_t *area = &exchange->areas.at[i];
        market_t *market = &exchange->markets.at[i];
        grid_change_t terms = grid_terms(exchange->grid, (uint32_t)i, slot);
        market->outward = terms.island ? NONE : area->parent;
        market->islanded =
            terms.island || (area->parent != NONE && exchange->markets.at[area->parent].islanded);
        market->mechanism = mechanisms[area->level];
        ASSERT(market->mechanism && roots);
        if (terms.island && !mechanism_clears(market->mechanism))
            market->mechanism = roots;
        market->every_tick = market->mechanism->price != nullptr;
        market->charges =
            (charges_t){profile_at(&rules->grid.metering_fee, slot), terms.fee, rules->grid.vat};
        queue_empty(&market->queues[SIDE_BID]);
        queue_empty(&market->queues[SIDE_OFFER]);
    }

    /* A level's fee may follow a series, and so pass a fee that was set for an area around it.
     * The outer fee then rises with it, because the matchers rely on fees never falling outward. */
    for (size_t i = exchange->markets.n - 1; i > ROOT_AREA; i--) {
        charges_t *outer = &exchange->markets.at[exchange->areas.at[i].parent].charges;
        outer->fee = MAX(outer->fee, exchange->markets.at[i].charges.fee);
    }
    vec_each (info, &exchange->participants)
        info->prices = tariff_prices(grid_tariff(&rules->grid, info->spec->tariff.text), slot);
}
