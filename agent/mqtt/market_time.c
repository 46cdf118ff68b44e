#include "agent/mqtt/market_time.h"

#include <time.h>

#include "common/wire/net.h"

/* By which a real market's ticks may be off this machine's clock. */
enum { SKEW_MS = 5000 };

bool market_time_set(market_time_t *clock, const timing_t *time, int32_t slot, uint32_t tick)
{
    int64_t tick_ms = 1000 * timing_slot_start(time, (int64_t)slot - 1) +
                      MIN(tick, (uint32_t)time->ticks) * time->tick_ms;
    if (slot < 0 || (clock->is_set && tick_ms <= clock->tick_ms))
        return false;
    int64_t heard_ms = net_clock_ms(CLOCK_MONOTONIC);
    clock->speed =
        clock->is_set ? units_in(tick_ms - clock->tick_ms, MAX(1, heard_ms - clock->heard_ms)) : 1;
    /* A real market stays one when its ticks are late. */
    int64_t late_ms = net_clock_ms(CLOCK_REALTIME) - tick_ms;
    clock->is_real = !clock->is_lockstep && late_ms >= -SKEW_MS &&
                     (clock->is_real || late_ms <= time->tick_ms + SKEW_MS);
    clock->is_set = true;
    clock->tick_ms = tick_ms;
    clock->heard_ms = heard_ms;
    clock->length_ms = time->tick_ms;
    return true;
}

int64_t market_time_now(const market_time_t *clock)
{
    if (!clock->is_set || clock->is_real)
        return net_clock_ms(CLOCK_REALTIME) / 1000;
    double passed_ms = (double)(net_clock_ms(CLOCK_MONOTONIC) - clock->heard_ms) * clock->speed;
    passed_ms = clock->is_lockstep ? 0 : MIN(passed_ms, (double)(clock->length_ms - 1));
    return divide_down(clock->tick_ms + (int64_t)passed_ms, 1000);
}
