/* `random`: one limit for each order and slot, drawn evenly from its range. */

#include "agent/strategy/strategy.h"
#include "common/base/random.h"

int draw_price(participant_t *participant, int tick)
{
    (void)tick;
    random_t random = {hash_pair(participant->seed, (uint64_t)participant->slot)};
    vec_each (planned, &participant->planned_orders)
        planned->limit =
            MIN(planned->from, planned->to) +
            (price_t)random_below(&random, (uint64_t)llabs(planned->to - planned->from) + 1);
    return WAKE_NEVER;
}
