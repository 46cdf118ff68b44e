#include "server/sharing/sharing.h"

#include "server/sharing/apportion.h"

/* Gives each area one stretch of the pool, which holds the stretches of the areas inside it. As in
 * the market, no fee is lower than one further in. */
static void lay_out(sharing_t *sharing)
{
    sharing->ranges.n = 0;
    vec_reach(&sharing->ranges, sharing->areas.n - 1);
    pool_range_t *ranges = sharing->ranges.at;
    sharing_area_t *areas = sharing->areas.at;
    vec_each (sharer, &sharing->sharers)
        ranges[sharer->home].count++;
    for (size_t i = sharing->areas.n; i-- > 0;) {
        uint32_t outer = areas[i].outward;
        if (outer == NONE || ranges[i].count == 0)
            continue;
        ranges[outer].count += ranges[i].count;
        areas[outer].charges.fee = MAX(areas[outer].charges.fee, areas[i].charges.fee);
    }
    pool_range_t all = {};
    for (size_t i = 0; i < sharing->areas.n; i++) {
        pool_range_t *outer = areas[i].outward == NONE ? &all : &ranges[areas[i].outward];
        ranges[i].first = outer->first + outer->placed;
        outer->placed += ranges[i].count;
    }
}

/* Returns the share that is 100%. If nobody has a share, all have the same. */
static int64_t fill_pool(sharing_t *sharing)
{
    size_t count = sharing->sharers.n;
    int64_t sum = 0;
    bool are_equal = true;
    vec_each (sharer, &sharing->sharers) {
        sum += MAX(0, sharer->share);
        are_equal &= sharer->share == UNSET;
    }
    vec_reach(&sharing->pool, count - 1);
    vec_reach(&sharing->pooled, count - 1);
    for (uint32_t i = 0; i < count; i++) {
        const sharer_t *sharer = &sharing->sharers.at[i];
        pool_range_t *range = &sharing->ranges.at[sharer->home];
        size_t position = range->first + range->placed++;
        sharing->pooled.at[position] = i;
        sharing->pool.at[position] = (pool_member_t){.group = NONE,
                                                     .share = are_equal ? 1 : MAX(0, sharer->share),
                                                     .fed = sharer->feeds,
                                                     .draws = sharer->draws,
                                                     .feeds = sharer->feeds};
    }
    return are_equal ? (int64_t)count : MAX(SHARE_ONE, sum);
}

/* What the sellers get in an area whose members draw and feed in so much. */
static price_t price_for(const sharing_t *sharing, energy_t demand, energy_t supply)
{
    price_t high = sharing->grid.import_price;
    price_t low = sharing->grid.export_price;
    if (sharing->price_rule == PRICE_GIVEN)
        return sharing->price;
    if (sharing->price_rule == PRICE_MID_MARKET)
        return divide_down(high + low, 2);
    if (supply >= demand || low <= 0 || high <= 0)
        return low;
    double ratio = units_in(supply, demand);
    return portable_round((double)high * (double)low /
                          ((double)(high - low) * ratio + (double)low));
}

/* The sellers get just what the buyers pay them. */
static void charge(sharing_t *sharing, const pool_t *pool, const charges_t *charges, price_t price,
                   energy_t energy)
{
    const uint32_t *pooled = sharing->pooled.at + (pool->at - sharing->pool.at);
    apportion_t takings = {.weights = energy};
    for (size_t i = 0; i < pool->n; i++) {
        if (pool->at[i].bought == 0)
            continue;
        trade_t trade = {.energy = pool->at[i].bought, .seller_price = price};
        pricing_charge(charges, &trade);
        shared_t *shared = &sharing->sharers.at[pooled[i]].shared;
        shared->bought += trade.energy;
        shared->paid += trade.seller_money;
        shared->fee += trade.fee;
        shared->metering += trade.metering;
        shared->vat += trade.vat;
        takings.amount += trade.seller_money;
    }
    for (size_t i = 0; i < pool->n; i++) {
        shared_t *shared = &sharing->sharers.at[pooled[i]].shared;
        shared->sold += pool->at[i].sold;
        shared->got += apportion_next(&takings, pool->at[i].sold);
    }
}

static void share_area(sharing_t *sharing, uint32_t number, int64_t whole)
{
    const sharing_area_t *area = &sharing->areas.at[number];
    const pool_range_t *range = &sharing->ranges.at[number];
    const pool_t pool = {sharing->pool.at + range->first, range->count, whole};
    energy_t demand = 0;
    energy_t supply = 0;
    vec_each (member, &pool) {
        demand += member->draws;
        supply += member->feeds;
    }
    if (demand && supply) {
        energy_t energy = keys_share(sharing->key, &pool);
        sharing->by_level[area->level] += energy;
        charge(sharing, &pool, &area->charges, price_for(sharing, demand, supply), energy);
    }
    vec_each (member, &pool)
        member->group = number;
}

void sharing_run(sharing_t *sharing)
{
    memset(sharing->by_level, 0, sizeof sharing->by_level);
    bool is_fed = false;
    vec_each (sharer, &sharing->sharers) {
        sharer->shared = (shared_t){};
        is_fed |= sharer->feeds > 0;
    }
    if (!is_fed)
        return;
    lay_out(sharing);
    int64_t whole = fill_pool(sharing);
    for (uint32_t area = (uint32_t)sharing->areas.n; area-- > 0;)
        share_area(sharing, area, whole);
}

void sharing_free(sharing_t *sharing)
{
    vec_free(&sharing->areas);
    vec_free(&sharing->sharers);
    vec_free(&sharing->ranges);
    vec_free(&sharing->pool);
    vec_free(&sharing->pooled);
}
