#include "common/model/profile.h"

enum { WEEK = 7 * DAY, FIRST_MONDAY = 4 * DAY /* in Unix time */ };

/* The step that holds so many seconds into the week. */
static size_t step_at(const formula_t *formula, int64_t second)
{
    const struct {
        const week_step_t *at;
        size_t n;
    } steps = {formula->plus, formula->steps};
    return vec_lower_bound(&steps, minute, second / MINUTE + 1) - 1;
}

/* Clocks change on a quarter hour, so the zone is asked again after each. */
static price_t mean_plus(const formula_t *formula, int32_t slot)
{
    enum { QUARTER = 15 * MINUTE };
    const timing_t *time = &formula->time;
    int64_t length = time->slot_ms / 1000;
    int64_t end = timing_slot_start(time, slot) + length;
    int64_t sum = 0;
    for (int64_t instant = end - length; instant < end;) {
        int64_t since = zone_local(&time->zone, instant) - FIRST_MONDAY;
        int64_t second = since - divide_down(since, WEEK) * WEEK;
        size_t step = step_at(formula, second);
        int next = step + 1 < formula->steps ? formula->plus[step + 1].minute : WEEK_MINUTES;
        int64_t lasts = MIN((int64_t)next * MINUTE - second, QUARTER - second % QUARTER);
        lasts = MIN(lasts, end - instant);
        sum += lasts * formula->plus[step].price;
        instant += lasts;
    }
    return divide_down(sum + length / 2, length);
}

price_t formula_price(const formula_t *formula, price_t value, int32_t slot)
{
    price_t plus = formula->steps == 1 ? formula->plus->price : mean_plus(formula, slot);
    price_t price = divide_down((value + plus) * formula->times + RATIO_ONE / 2, RATIO_ONE);
    return CLAMP(price, -PRICE_MAX, PRICE_MAX);
}
