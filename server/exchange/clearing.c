/* The auction of the tick mechanisms, and the making of a trade for all mechanisms. */

#include "server/exchange/state.h"

void clearing_trade(exchange_t *exchange, uint32_t area, const mechanism_t *mechanism,
                    const charges_t *charges, const crossing_t *crossing)
{
    order_t *bid = &exchange->orders.at[crossing->bid];
    order_t *offer = &exchange->orders.at[crossing->offer];
    const participant_info_t *buyer = &exchange->participants.at[bid->participant];
    const participant_info_t *seller = &exchange->participants.at[offer->participant];
    ASSERT(buyer != seller);
    ASSERT(crossing->energy > 0 && crossing->energy <= MIN(order_open(bid), order_open(offer)));
    ASSERT(bid->state.curve || crossing->bid_limit == bid->state.limit);
    ASSERT(offer->state.curve || crossing->offer_limit == offer->state.limit);
    ASSERT(crossing->seller_price >= crossing->offer_limit &&
           crossing->buyer_price <= crossing->bid_limit);
    ASSERT(pricing_feasible(charges, crossing->bid_limit, crossing->seller_price));

    trade_t trade = {
        .slot = exchange->now.slot,
        .tick = exchange->now.tick,
        .area = area,
        .level = exchange->areas.at[area].level,
        .shared_level =
            exchange->areas.at[areas_shared(&exchange->areas, buyer->home, seller->home)].level,
        .mechanism = mechanism->name,
        .buyer = bid->participant,
        .seller = offer->participant,
        .bid_ref = bid->state.ref,
        .offer_ref = offer->state.ref,
        .energy = crossing->energy,
        .buyer_price = crossing->buyer_price,
        .seller_price = crossing->seller_price,
        .bid_limit = crossing->bid_limit,
        .offer_limit = crossing->offer_limit,
    };
    pricing_charge(charges, &trade);

    delivery_t *delivery = exchange_delivery(exchange, trade.slot);
    delivery->fees += trade.fee;
    delivery->metering += trade.metering;
    delivery->vat += trade.vat;
    exchange->results.trades++;
    exchange->results.energy += trade.energy;
    exchange->results.buyers_paid += trade_buyer_money(&trade);
    exchange->results.sellers_got += trade.seller_money;
    digest_add(&exchange->digest, &trade, buyer->name, seller->name);

    exchange_emit(exchange, (event_t){EVENT_TRADE, NONE, .trade = &trade});
    orders_fill(exchange, crossing->bid, trade.energy, trade.buyer_price,
                trade_buyer_money(&trade));
    orders_fill(exchange, crossing->offer, trade.energy, trade.seller_price, trade.seller_money);
}

static bool may_cross(const market_t *market)
{
    return pricing_feasible(&market->charges, market->queues[SIDE_BID].bound,
                            market->queues[SIDE_OFFER].bound);
}

/* Pairs the highest bid with the cheapest offer while they are feasible. No order is filled yet,
 * since a price may depend on the last pair; an order that is used up only leaves the queue. */
static void cross(exchange_t *exchange, market_t *market)
{
    order_t *orders = exchange->orders.at;
    energy_t used[2] = {}; /* of each side's first order */
    exchange->crossings.n = 0;
    while (may_cross(market)) {
        uint32_t first[2];
        for (int side = 0; side < 2; side++)
            first[side] = queue_first(&market->queues[side], orders);
        if (!may_cross(market))
            break;
        const order_t *bid = &orders[first[SIDE_BID]];
        const order_t *offer = &orders[first[SIDE_OFFER]];
        energy_t energy =
            MIN(order_open(bid) - used[SIDE_BID], order_open(offer) - used[SIDE_OFFER]);
        vec_push(&exchange->crossings, (crossing_t){.bid = first[SIDE_BID],
                                                    .offer = first[SIDE_OFFER],
                                                    .bid_limit = bid->state.limit,
                                                    .offer_limit = offer->state.limit,
                                                    .energy = energy});
        for (int side = 0; side < 2; side++) {
            used[side] += energy;
            if (used[side] == order_open(&orders[first[side]])) {
                queue_take(&market->queues[side], orders);
                used[side] = 0;
            }
        }
    }
}

void clearing_auction(exchange_t *exchange, uint32_t area, const mechanism_t *mechanism)
{
    market_t *market = &exchange->markets.at[area];
    cross(exchange, market);
    mechanism->price(&market->charges, &exchange->crossings);
    vec_each (crossing, &exchange->crossings)
        clearing_trade(exchange, area, mechanism, &market->charges, crossing);
}

void clearing_tick(exchange_t *exchange)
{
    for (size_t level = 0; level < exchange->rules->levels.n; level++) {
        indices_t *areas = &exchange->areas_to_clear[level];
        size_t crossed = 0;
        vec_each (area, areas) {
            exchange->markets.at[*area].needs_clearing = false;
            if (may_cross(&exchange->markets.at[*area]))
                areas->at[crossed++] = *area;
        }
        areas->n = crossed;
        vec_sort(areas, indices_compare); /* they were listed in the order of arrival */
        vec_each (area, areas)
            clearing_auction(exchange, *area, exchange->markets.at[*area].mechanism);
        areas->n = 0;
    }
}
