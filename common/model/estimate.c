#include "common/model/estimate.h"

/* How many days before the last known price are searched for the same time. */
enum { DAYS_SEARCHED = 8 };

/* `last` is the last slot before `slot` whose price is known. */
static price_t estimate(const timing_t *time, const numbers_t *known, int32_t last, int32_t slot)
{
    int64_t slot_s = time->slot_ms / 1000;
    int64_t first_day = MAX(1, (slot - last) * slot_s / DAY);
    for (int64_t days = first_day; days < first_day + DAYS_SEARCHED; days++) {
        int64_t then = zone_add_days(&time->zone, timing_slot_start(time, slot), -days);
        if (then >= time->start &&
            !estimate_is_needed(known, (int32_t)((then - time->start) / slot_s)))
            return known->at[(then - time->start) / slot_s];
    }
    return known->at[last];
}

static price_t first_known(const numbers_t *known)
{
    vec_each (price, known)
        if (*price != UNSET)
            return *price;
    return 0;
}

void estimate_prices(const timing_t *time, const numbers_t *known, int32_t first, int32_t end,
                     price_t *prices)
{
    int32_t last = MIN(first, (int32_t)known->n) - 1;
    while (last >= 0 && known->at[last] == UNSET)
        last--;
    price_t earliest = last < 0 ? first_known(known) : 0;
    for (int32_t slot = first; slot < end; slot++) {
        if (!estimate_is_needed(known, slot))
            last = slot;
        prices[slot] = last == slot ? known->at[slot]
                       : last < 0   ? earliest
                                    : estimate(time, known, last, slot);
    }
}

/* The slot after the last one before `end` that has a price, or else that lacks one. */
static int32_t end_of(const numbers_t *known, int32_t end, bool has_price)
{
    while (end > 0 && (known->at[end - 1] != UNSET) != has_price)
        end--;
    return end;
}

int32_t estimate_reach(const timing_t *time, const numbers_t *known)
{
    int32_t day = MAX(2, timing_slots_in(time, 1));
    for (int32_t end = end_of(known, (int32_t)known->n, true);;) {
        int32_t first = end_of(known, end, false);
        int32_t before = end_of(known, first, true);
        if (before == 0 || end - first >= day / 2 || first - before < day / 2)
            return end;
        end = before;
    }
}
