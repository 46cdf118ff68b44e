#include "server/sharing/keys.h"

#include "server/sharing/apportion.h"

/* Moves as much as both sides have in `takes` and `gives`. The longer side is cut in proportion. */
static energy_t move(const pool_t *pool)
{
    apportion_t buyers = {};
    apportion_t sellers = {};
    vec_each (member, pool) {
        buyers.weights += member->takes;
        sellers.weights += member->gives;
    }
    buyers.amount = sellers.amount = MIN(buyers.weights, sellers.weights);
    vec_each (member, pool) {
        energy_t bought = apportion_next(&buyers, member->takes);
        energy_t sold = apportion_next(&sellers, member->gives);
        member->bought += bought;
        member->draws -= bought;
        member->sold += sold;
        member->feeds -= sold;
    }
    return buyers.amount;
}

static energy_t share_pro_rata(const pool_t *pool)
{
    vec_each (member, pool) {
        member->takes = member->draws;
        member->gives = member->feeds;
    }
    return move(pool);
}

/* ---- The keys that use shares. Each makes a round of offers. ---- */

typedef struct {
    const pool_t *pool;
    sharing_key_t key;
    bool is_repeated; /* then those who are covered have no share */
} round_t;

static int64_t share_in(const round_t *round, const pool_member_t *member)
{
    return round->is_repeated && member->draws == 0 ? 0 : member->share;
}

static bool is_relative(const round_t *round)
{
    return round->key == KEY_RELATIVE || round->key == KEY_OPTIMAL;
}

/* An absolute share is one of all that was fed in, however much of it others have taken. */
static energy_t supply_in(const round_t *round, const pool_member_t *member)
{
    return is_relative(round) ? member->feeds : member->fed;
}

typedef struct {
    pool_member_t *first, *end;
    int64_t share;
    energy_t supply;
} member_sums_t;

static member_sums_t sums_of(const round_t *round, pool_member_t *first, pool_member_t *end)
{
    member_sums_t sums = {first, end};
    for (const pool_member_t *member = first; member < end; member++) {
        sums.share += share_in(round, member);
        sums.supply += supply_in(round, member);
    }
    return sums;
}

/* The group that begins with `first`. */
static member_sums_t group_at(const round_t *round, pool_member_t *first)
{
    pool_member_t *end = first + 1;
    while (first->group != NONE && end <= vec_last(round->pool) && end->group == first->group)
        end++;
    return sums_of(round, first, end);
}

/* The share that would be offered all of the group's supply; 0 if nobody is offered any. */
static double divisor_of(const round_t *round, const member_sums_t *all, const member_sums_t *group)
{
    return (double)(is_relative(round) ? all->share - group->share : round->pool->whole);
}

/* What each unit of a share is offered of the group's supply. */
static double rate_of(const round_t *round, const member_sums_t *all, const member_sums_t *group)
{
    double divisor = divisor_of(round, all, group);
    return divisor > 0 ? (double)group->supply / divisor : 0;
}

static void make_offers(const round_t *round, const member_sums_t *all)
{
    double rate = 0;
    for (member_sums_t group = {.end = all->first}; group.end < all->end;) {
        group = group_at(round, group.end);
        rate += rate_of(round, all, &group);
    }
    for (member_sums_t group = {.end = all->first}; group.end < all->end;) {
        group = group_at(round, group.end);
        bool takes_own = round->key == KEY_STATIC && group.first->group == NONE;
        double its_rate = takes_own ? rate : rate - rate_of(round, all, &group);
        int64_t takers = takes_own ? all->share : all->share - group.share;
        double part = takers ? (double)takers / divisor_of(round, all, &group) : 0;
        for (pool_member_t *member = group.first; member < group.end; member++) {
            member->offered_to = (double)share_in(round, member) * its_rate;
            member->offered_by = (double)supply_in(round, member) * part;
        }
    }
}

/* What is offered and not taken goes back to the feeders in proportion to their supply, but none
 * gets back more than it has offered. */
static energy_t hold_round(const round_t *round)
{
    const pool_t *pool = round->pool;
    member_sums_t all = sums_of(round, pool->at, pool->at + pool->n);
    if (all.supply == 0)
        return 0;
    make_offers(round, &all);
    rounding_t offers = {};
    double untaken = 0;
    vec_each (member, pool) {
        energy_t offer = rounding_next(&offers, member->offered_to);
        member->takes = MIN(member->draws, offer);
        untaken += member->offered_by - (double)member->takes;
    }
    double back = untaken / (double)all.supply;
    rounding_t sales = {};
    vec_each (member, pool) {
        energy_t sale =
            rounding_next(&sales, member->offered_by - back * (double)supply_in(round, member));
        member->gives = MIN(member->feeds, sale);
    }
    return move(pool);
}

energy_t keys_share(sharing_key_t key, const pool_t *pool)
{
    vec_each (member, pool)
        member->bought = member->sold = 0;
    if (key == KEY_PRO_RATA)
        return share_pro_rata(pool);
    energy_t shared = hold_round(&(round_t){pool, key});
    /* Each round halves the energy that is left or the shares that are, so there are few. */
    for (energy_t moved = key == KEY_OPTIMAL; moved; shared += moved)
        moved = hold_round(&(round_t){pool, key, .is_repeated = true});
    return shared;
}
