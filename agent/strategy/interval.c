/* `interval`: each limit walks from one end of its range to the other, a step every `update`
 * (Okwuibe et al. 2022, doi:10.3390/en15103575). */

#include "agent/strategy/strategy.h"

int interval_price(bidding_t *bidding, int tick)
{
    const timing_t *time = &bidding->scenario->time;
    /* A step shorter than a tick would be passed over, and the range's end never reached. */
    int64_t update_ms = MAX(bidding->update_ms, time->tick_ms);
    int64_t last_step = MAX(1, time->slot_ms / update_ms) - 1;
    int64_t step = MIN(tick * time->tick_ms / update_ms, last_step);
    vec_each (planned, &bidding->orders)
        planned->limit = last_step
                             ? planned->from + (planned->to - planned->from) * step / last_step
                             : planned->to;
    if (step == last_step)
        return WAKE_NEVER;
    return (int)(((step + 1) * update_ms + time->tick_ms - 1) / time->tick_ms);
}

const strategy_t interval_strategy = {.name = "interval", .price = interval_price};
