#include "server/hub/clock.h"

#include "common/base/log.h"

struct market_clock {
    clock_status_t status;
    const timing_t *time;
    int64_t unix_offset_ms;
    bool await_external, begun;
    int64_t since_ms; /* when the tick, the round or the wait for the start began */

    bool was_paused; /* at the last poll */
    int64_t polled_ms, running_since_ms;

    bool catching_up;
    int missed; /* slots, in doing so */
};

market_clock_t *clock_new(clock_config_t config, int64_t now_ms)
{
    market_clock_t *clock = mem_new(market_clock_t, 1);
    *clock = (market_clock_t){{config.pace},
                              config.time,
                              config.unix_offset_ms,
                              config.await_external,
                              .since_ms = now_ms};
    return clock;
}

void clock_free(market_clock_t *clock)
{
    free(clock);
}

static int64_t deadline_of(const market_clock_t *clock, moment_t moment)
{
    return pace_deadline(&clock->status.pace, clock->time, moment);
}

static ratio_t speed_of(const pace_t *pace)
{
    return portable_round(MIN(pace->speed, 1e12) * RATIO_ONE);
}

stored_clock_t clock_to_store(const market_clock_t *clock)
{
    const pace_t *pace = &clock->status.pace;
    if (pace->kind == PACE_SPEED && pace->origin_ms != PACE_NEVER)
        return (stored_clock_t){false, speed_of(pace), pace->origin_ms + clock->unix_offset_ms};
    return (stored_clock_t){.real = pace->kind == PACE_REAL};
}

/* A fast clock has gone on while the daemon was down. If the run had another clock, or the wall
 * clock has gone back, it goes on from where the market stands. */
static void resume_fast_clock(market_clock_t *clock, stored_clock_t stored, moment_t now,
                              int64_t now_ms)
{
    pace_t *pace = &clock->status.pace;
    pace->origin_ms = 0;
    int64_t elapsed_ms =
        deadline_of(clock, now) - (int64_t)((double)clock->time->tick_ms / pace->speed);
    pace->origin_ms = now_ms - elapsed_ms;
    if (stored.speed == speed_of(pace))
        pace->origin_ms = MIN(pace->origin_ms, stored.origin_ms - clock->unix_offset_ms);
}

bool clock_resume(market_clock_t *clock, stored_clock_t stored, moment_t now, int64_t now_ms,
                  err_t *err)
{
    const pace_t *pace = &clock->status.pace;
    if (now.slot >= 0 && now.phase != PHASE_OVER && pace->kind == PACE_REAL && !stored.real)
        return err_add(err, "the stored run was not on the real clock, which would settle its "
                            "slots with the grid; resume it with --clock lockstep or a speed");
    if (now.slot >= 0 && pace->kind == PACE_SPEED)
        resume_fast_clock(clock, stored, now, now_ms);
    clock->catching_up = pace->origin_ms != PACE_NEVER;
    return true;
}

/* The wall clock cannot be held: after a pause it finds the slots that have passed, as it does
 * after the daemon was down. */
void clock_poll(market_clock_t *clock, int64_t now_ms)
{
    pace_t *pace = &clock->status.pace;
    if (clock->was_paused) {
        clock->since_ms += now_ms - clock->polled_ms;
        if (pace->kind == PACE_SPEED && pace->origin_ms != PACE_NEVER)
            pace->origin_ms += now_ms - clock->polled_ms;
    }
    if (clock->was_paused || clock->polled_ms == 0)
        clock->running_since_ms = now_ms;
    clock->catching_up |= clock->status.paused && pace->kind == PACE_REAL;
    clock->was_paused = clock->status.paused;
    clock->polled_ms = now_ms;
}

static int64_t out_of_patience_ms(const market_clock_t *clock)
{
    return clock->since_ms + clock->status.pace.patience_ms;
}

static int64_t latest_begin_ms(const market_clock_t *clock)
{
    return clock->await_external ? PACE_NEVER : out_of_patience_ms(clock);
}

void clock_try_to_begin(market_clock_t *clock, bool all_here, int64_t now_ms)
{
    if (all_here || clock->status.pace.kind == PACE_REAL) {
        clock->since_ms = now_ms;
        clock->begun = true;
    } else if (now_ms >= latest_begin_ms(clock)) {
        log_warning("a level's matcher has not come; the market begins without it");
        clock->begun = true;
    }
}

bool clock_has_begun(const market_clock_t *clock)
{
    return clock->begun;
}

bool clock_awaits_participants(const market_clock_t *clock)
{
    return clock->begun && clock->status.pace.kind != PACE_LOCKSTEP &&
           clock->status.pace.origin_ms == PACE_NEVER;
}

int64_t clock_next_step(market_clock_t *clock, const awaited_t *awaited, int64_t now_ms)
{
    pace_t *pace = &clock->status.pace;
    moment_t now = awaited->now;
    if (now.phase == PHASE_OVER || clock->status.paused)
        return PACE_NEVER;
    if (!clock->begun)
        return latest_begin_ms(clock);

    /* Nobody can answer what is still on its way to the disk, so that time is not held against
     * them. */
    bool tick_is_owed = now.phase == PHASE_TRADING && awaited->tick_is_owed;
    if (pace->kind == PACE_LOCKSTEP && awaited->step_is_unsent &&
        (tick_is_owed || awaited->answers_owed))
        return PACE_NEVER;

    if (now.phase == PHASE_CLOSING)
        return awaited->answers_owed > awaited->excused
                   ? MIN(clock->since_ms + pace_round_ms(pace, clock->time),
                         deadline_of(clock, now))
                   : now_ms;
    if (pace->kind == PACE_LOCKSTEP)
        return tick_is_owed ? out_of_patience_ms(clock) : now_ms;
    if (clock_awaits_participants(clock)) {
        if (now_ms < out_of_patience_ms(clock) && !awaited->all_connected)
            return out_of_patience_ms(clock);
        pace->origin_ms = now_ms;
    }
    return deadline_of(clock, now);
}

bool clock_is_out_of_time(const market_clock_t *clock, moment_t now, int64_t now_ms)
{
    return now.phase == PHASE_CLOSING && now_ms >= deadline_of(clock, now);
}

void clock_note_step(market_clock_t *clock, moment_t now, int64_t now_ms)
{
    clock_status_t *status = &clock->status;
    clock->since_ms = now_ms;
    if (now.phase != PHASE_TRADING || status->pace.kind == PACE_LOCKSTEP)
        return;
    int64_t due_ms = deadline_of(clock, now);
    if (clock->running_since_ms > due_ms)
        return; /* it is catching up with time in which it did not run */
    status->ticks++;
    status->last_late_ms = now_ms > due_ms ? (uint64_t)(now_ms - due_ms) : 0;
    status->all_late_ms += status->last_late_ms;
    status->max_late_ms = MAX(status->max_late_ms, status->last_late_ms);
}

void clock_note_sent(market_clock_t *clock, int64_t now_ms)
{
    if (clock->status.pace.kind == PACE_LOCKSTEP)
        clock->since_ms = now_ms;
}

bool clock_has_missed(const market_clock_t *clock, moment_t now, int64_t now_ms)
{
    moment_t its_end = {PHASE_BETWEEN, now.slot};
    return clock->catching_up && (now.phase == PHASE_TRADING || now.phase == PHASE_CLOSING) &&
           now_ms >= deadline_of(clock, its_end);
}

void clock_note_missed(market_clock_t *clock)
{
    clock->missed++;
}

bool clock_is_catching_up(const market_clock_t *clock)
{
    return clock->catching_up && clock->begun && !clock->status.paused;
}

void clock_note_caught_up(market_clock_t *clock)
{
    if (clock->missed)
        log_warning("slots that passed while the daemon was not running are settled with the "
                    "grid: %d",
                    clock->missed);
    clock->missed = 0;
    clock->catching_up = false;
}

void clock_set_paused(market_clock_t *clock, bool paused)
{
    clock->status.paused = paused;
}

const clock_status_t *clock_status(const market_clock_t *clock)
{
    return &clock->status;
}
