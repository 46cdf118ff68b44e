#include "lab/plan/groups.h"

#include <math.h>

/* In kWh. Less is the solver's noise. */
#define LEAST_TRADE 1e-6

tariff_groups_t groups_new(const day_t *day, const indices_t *members, arena_t *arena)
{
    tariff_groups_t groups = {arena_new(arena, tariff_group_t, MIN(members->n, day->tariff_count)),
                              .of = arena_new(arena, uint32_t, members->n)};
    for (size_t i = 0; i < members->n; i++) {
        const participant_day_t *member = &day->participants[members->at[i]];
        const day_prices_t *prices = &day->tariffs[member->tariff];
        while (groups.of[i] < groups.n && groups.at[groups.of[i]].prices != prices)
            groups.of[i]++;
        if (groups.of[i] == groups.n)
            groups.at[groups.n++] = (tariff_group_t){prices, arena_new(arena, double, day->slots),
                                                     arena_new(arena, double, day->slots)};
        tariff_group_t *group = &groups.at[groups.of[i]];
        for (size_t t = 0; !member->stores && t < day->slots; t++) {
            group->deficit[t] += MAX(0, member->net[t]);
            group->surplus[t] += MAX(0, -member->net[t]);
        }
    }
    return groups;
}

/* The group whose import costs the most, among those that have any. nullptr if none has. */
static tariff_group_t *dearest_taker(const tariff_groups_t *groups, size_t t)
{
    tariff_group_t *best = nullptr;
    vec_each (group, groups)
        if (group->flows.import > 0 &&
            (!best || group->prices->import_price[t] > best->prices->import_price[t]))
            best = group;
    return best;
}

/* Likewise the one whose export earns the least. */
static tariff_group_t *cheapest_giver(const tariff_groups_t *groups, size_t t)
{
    tariff_group_t *best = nullptr;
    vec_each (group, groups)
        if (group->flows.export > 0 &&
            (!best || group->prices->export_price[t] < best->prices->export_price[t]))
            best = group;
    return best;
}

/* Each slot stands alone, so the dearest import meets the cheapest export for as long as that pays.
 */
void groups_trade(const day_t *day, tariff_groups_t *groups, size_t t)
{
    vec_each (group, groups)
        group->flows = (group_flows_t){group->deficit[t], group->surplus[t]};
    for (;;) {
        tariff_group_t *taker = dearest_taker(groups, t), *giver = cheapest_giver(groups, t);
        if (!taker || !giver ||
            day->arriving * taker->prices->import_price[t] <=
                MAX(0, giver->prices->export_price[t]))
            break;
        double needed = taker->flows.import / day->arriving;
        double flow = MIN(giver->flows.export, needed);
        giver->flows.export -= flow;
        giver->flows.sent += flow;
        taker->flows.import =
            flow < needed ? MAX(0, taker->flows.import - day->arriving * flow) : 0;
        taker->flows.received += day->arriving * flow;
    }
    vec_each (group, groups) {
        if (group->prices->export_price[t] < 0) {
            group->flows.curtailed = group->flows.export;
            group->flows.export = 0;
        }
    }
}

double groups_cost(const tariff_groups_t *groups, size_t t)
{
    double cost = 0;
    vec_each (group, groups)
        cost += group->flows.import * group->prices->import_price[t] -
                group->flows.export * group->prices->export_price[t];
    return cost;
}

/* Unless the scenario gives it, it lies halfway between the buyer and the seller that gain least.
 */
double groups_peer_price(const day_t *day, const tariff_groups_t *groups, size_t t)
{
    const profile_t *chosen = &day->scenario->plan.peer_price;
    if (chosen->given)
        return units_in(profile_at(chosen, day->span.first + (int32_t)t), CT_PER_KWH);
    double import_price = INFINITY, export_price = -INFINITY;
    vec_each (group, groups) {
        if (group->flows.received > LEAST_TRADE)
            import_price = MIN(import_price, group->prices->import_price[t]);
        if (group->flows.sent > LEAST_TRADE)
            export_price = MAX(export_price, group->prices->export_price[t]);
    }
    const day_prices_t *any = groups->at[0].prices;
    return isinf(import_price) || isinf(export_price)
               ? (any->import_price[t] + any->export_price[t]) / 2
               : (import_price + export_price) / 2;
}
