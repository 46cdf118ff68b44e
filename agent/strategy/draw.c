/* `random`: one limit for each order and slot, drawn evenly from its range. */

#include "agent/strategy/strategy.h"
#include "common/base/random.h"

static int price(bidding_t *bidding, int)
{
    random_t random = {hash_pair(bidding->seed, (uint64_t)bidding->slot)};
    vec_each (planned, &bidding->orders)
        planned->limit =
            MIN(planned->from, planned->to) +
            (price_t)random_below(&random, (uint64_t)llabs(planned->to - planned->from) + 1);
    return WAKE_NEVER;
}

const strategy_t random_strategy = {.name = "random", .price = price};
