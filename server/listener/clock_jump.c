#include "server/listener/clock_jump.h"

#include "common/base/log.h"

/* Less than this, such as a leap second, is followed at once. */
enum { SMALLEST_JUMP_MS = 2000 };

clock_jump_t clock_jump_start(int64_t doubt_ms, int64_t wall_ms, int64_t steady_ms)
{
    return (clock_jump_t){.doubt_ms = doubt_ms, .offset_ms = wall_ms - steady_ms};
}

int64_t clock_jump_now(clock_jump_t *jump, int64_t wall_ms, int64_t steady_ms)
{
    int64_t offset_ms = wall_ms - steady_ms;
    double jump_s = (double)(offset_ms - jump->offset_ms) / 1000;
    if (llabs(offset_ms - jump->offset_ms) < SMALLEST_JUMP_MS) {
        if (jump->doubting)
            log_info("the wall clock is back where it was");
    } else if (!jump->doubting || llabs(offset_ms - jump->doubted_offset_ms) >= SMALLEST_JUMP_MS) {
        log_warning("the wall clock has jumped by %+.0f s; the market follows if that lasts %g s",
                    jump_s, (double)jump->doubt_ms / 1000);
        jump->doubting = true;
        jump->doubted_offset_ms = offset_ms;
        jump->doubted_since_ms = steady_ms;
        return steady_ms + jump->offset_ms;
    } else if (steady_ms - jump->doubted_since_ms < jump->doubt_ms) {
        return steady_ms + jump->offset_ms;
    } else {
        log_warning("following the wall clock by %+.0f s: %s", jump_s,
                    jump_s > 0 ? "slots that have passed are settled with the grid"
                               : "the tick lasts until the clock has caught up");
    }
    jump->doubting = false;
    jump->offset_ms = offset_ms;
    return wall_ms;
}
