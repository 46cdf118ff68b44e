#include "server/exchange/depth.h"

#include "server/exchange/state.h"

static void add_order(depth_t *depth, const order_t *order)
{
    price_t limit = order->state.limit;
    if (depth->orders == 0 || (order->state.side == SIDE_BID) == (limit > depth->best))
        depth->best = limit;
    depth->orders++;
    depth->energy += order_open(order);
}

area_depth_t *depth_by_area(const exchange_t *exchange)
{
    area_depth_t *all = mem_new(area_depth_t, exchange->areas.n);
    for (uint32_t i = 0; i < exchange->participants.n; i++)
        all[exchange->participants.at[i].home].participants +=
            membership_has(exchange_membership(exchange, i), exchange->now.slot + 1);
    for (size_t area = exchange->areas.n; area-- > 0;) {
        const market_t *market = &exchange->markets.at[area];
        all[area].mechanism = market->mechanism ? market->mechanism->name : nullptr;
        all[area].fee = market->charges.fee;
        all[area].islanded = market->islanded;
        if (area != ROOT_AREA)
            all[exchange->areas.at[area].parent].participants += all[area].participants;
    }
    bool closing = exchange->now.phase == PHASE_CLOSING; /* then every order reaches the top */
    vec_each (order, &exchange->orders) {
        uint32_t area =
            order_open(order) ? exchange->participants.at[order->participant].home : NONE;
        while (area != NONE) {
            add_order(&all[area].sides[order->state.side], order);
            area = area == order->reach && !closing ? NONE : exchange->markets.at[area].outward;
        }
    }
    return all;
}
