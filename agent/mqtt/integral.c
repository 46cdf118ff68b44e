#include "agent/mqtt/integral.h"

static const energy_t ANEW_STEP = 10000000 * KWH;

/* A count that no earlier one can lead to, so that any reader of the lines sees the counter begin
 * anew. It goes through 90 values of nine digits, none of them ten times another. */
static energy_t count_anew(energy_t last)
{
    if (last == UNKNOWN)
        return 10 * ANEW_STEP;
    return (10 + (llabs(last + ANEW_STEP / 2) / ANEW_STEP + 27) % 90) * ANEW_STEP;
}

bool integral_is_anew(energy_t before, energy_t after)
{
    return llabs(after - before) > ANEW_STEP / 2;
}

energy_t integral_add(integral_t *integral, const market_time_t *clock, int64_t instant, double kw,
                      int64_t longest_s)
{
    shown_value_t count = integral->has_power ? integral->count : integral->shown;
    int64_t seconds = instant - count.instant;
    kw = integral->may_fall ? kw : MAX(0, kw);
    bool was_stamped_ahead =
        clock->is_real && seconds < 0 && count.instant - market_time_now(clock) > longest_s;
    if (integral->shown.value == UNKNOWN || instant - integral->shown.instant > longest_s ||
        was_stamped_ahead)
        count.value = count_anew(integral->shown.value);
    else if (seconds < 0)
        return UNKNOWN;
    else
        count.value += portable_round((integral->has_power ? integral->power_kw : kw) * KWH *
                                      (double)seconds / HOUR);
    integral->count = (shown_value_t){instant, count.value};
    integral->has_power = true;
    integral->power_kw = kw;
    return count.value;
}
