#include "server/listener/clock_jump.h"

#include "common/base/log.h"

/* Less than this, such as a leap second, is followed at once. */
enum { SMALLEST_JUMP_MS = 2000 };

wall_t wall_start(int64_t doubt_ms, int64_t wall_ms, int64_t steady_ms)
{
    return (wall_t){.doubt_ms = doubt_ms, .offset_ms = wall_ms - steady_ms};
}

int64_t wall_now(wall_t *wall, int64_t wall_ms, int64_t steady_ms)
{
    int64_t offset_ms = wall_ms - steady_ms;
    double jump_s = (double)(offset_ms - wall->offset_ms) / 1000;
    if (llabs(offset_ms - wall->offset_ms) < SMALLEST_JUMP_MS) {
        if (wall->doubting)
            log_info("the wall clock is back where it was");
    } else if (!wall->doubting || llabs(offset_ms - wall->doubted_offset_ms) >= SMALLEST_JUMP_MS) {
        log_warning("the wall clock has jumped by %+.0f s; the market follows if that lasts %g s",
                    jump_s, (double)wall->doubt_ms / 1000);
        wall->doubting = true;
        wall->doubted_offset_ms = offset_ms;
        wall->doubted_since_ms = steady_ms;
        return steady_ms + wall->offset_ms;
    } else if (steady_ms - wall->doubted_since_ms < wall->doubt_ms) {
        return steady_ms + wall->offset_ms;
    } else {
        log_warning("following the wall clock by %+.0f s: %s", jump_s,
                    jump_s > 0 ? "slots that have passed are settled with the grid"
                               : "the tick lasts until the clock has caught up");
    }
    wall->doubting = false;
    wall->offset_ms = offset_ms;
    return wall_ms;
}
