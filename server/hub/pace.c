#include "server/hub/pace.h"

#include "common/base/text.h"

enum { DEFAULT_PATIENCE_MS = 60 * 1000 };

/* The time for closure is shared among this many rounds, so that one silent peer cannot use
 * it all. */
enum { ROUNDS_IN_CLOSURE = 3 };

const char *const pace_kind_names[] = {
    [PACE_REAL] = "real", [PACE_SPEED] = "speed", [PACE_LOCKSTEP] = "lockstep"};

bool pace_parse(const char *text, pace_t *pace, err_t *err)
{
    *pace = (pace_t){PACE_SPEED, 1, DEFAULT_PATIENCE_MS, PACE_NEVER};
    if (text_equal(text, "real"))
        pace->kind = PACE_REAL;
    else if (text_equal(text, "lockstep"))
        pace->kind = PACE_LOCKSTEP;
    else if (!text_to_number(text, &pace->speed) || pace->speed < 0.001)
        return err_add(err, "the clock is real, lockstep or a speed such as 60, not '%s'", text);
    return true;
}

bool pace_align(pace_t *pace, const timing_t *time, int64_t now_ms, err_t *err)
{
    pace->origin_ms = timing_slot_start(time, -1) * 1000;
    int64_t end = timing_slot_start(time, time->slots);
    if (now_ms / 1000 >= end)
        return err_add(err,
                       "the scenario ended at %s, so the real clock cannot run it; use --clock "
                       "lockstep or a speed such as --clock 60, or change time.start",
                       calendar_format(&time->zone, end).text);
    return true;
}

int64_t pace_deadline(const pace_t *pace, const timing_t *time, moment_t moment)
{
    if (pace->origin_ms == PACE_NEVER)
        return PACE_NEVER;
    int64_t market_ms = (moment.slot + 1) * time->slot_ms;
    if (moment.phase == PHASE_TRADING)
        market_ms -= moment.tick == time->ticks - 1
                         ? time->closure_ms
                         : (time->ticks - 1 - moment.tick) * time->tick_ms;
    return pace->origin_ms + (int64_t)((double)market_ms / pace->speed);
}

int64_t pace_round_ms(const pace_t *pace, const timing_t *time)
{
    if (pace->kind == PACE_LOCKSTEP)
        return pace->patience_ms;
    return (int64_t)((double)time->closure_ms / pace->speed / ROUNDS_IN_CLOSURE);
}
