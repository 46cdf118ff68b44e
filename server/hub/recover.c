/* A hub that takes over a stored run: where its clock stands, and the slots that it has missed. */

#include "common/base/log.h"
#include "server/hub/hub_state.h"

/* If the run ended just before a crash, agents have this long to come and hear of it. It is above
 * their longest wait between attempts. */
enum { FAREWELL_MS = 15 * 1000 };

static ratio_t speed_of(const pace_t *pace)
{
    return portable_round(MIN(pace->speed, 1e12) * RATIO_ONE);
}

void recover_keep_clock(hub_t *hub)
{
    const pace_t *pace = &hub->config.pace;
    stored_clock_t clock = {.real = pace->kind == PACE_REAL};
    if (pace->kind == PACE_SPEED && pace->origin_ms != PACE_NEVER)
        clock =
            (stored_clock_t){false, speed_of(pace), pace->origin_ms + hub->config.unix_offset_ms};
    store_set_clock(hub->config.store, clock);
}

/* A fast clock has gone on while the daemon was down. If the run had another clock, or the wall
 * clock has gone back, it goes on from where the market stands. */
static void set_fast_clock(hub_t *hub, int64_t now_ms)
{
    pace_t *pace = &hub->config.pace;
    const timing_t *time = &hub->config.scenario->time;
    pace->origin_ms = 0;
    pace->origin_ms = now_ms + (int64_t)((double)time->tick_ms / pace->speed) -
                      pace_deadline(pace, time, exchange_now(hub->exchange));
    stored_clock_t stored = store_clock(hub->config.store);
    if (stored.speed == speed_of(pace))
        pace->origin_ms = MIN(pace->origin_ms, stored.origin_ms - hub->config.unix_offset_ms);
}

bool hub_resume(hub_t *hub, int64_t now_ms, err_t *err)
{
    hub->resuming = true;
    bool ok = store_resume(hub->config.store, hub->exchange, err);
    hub->resuming = false;
    moment_t now = exchange_now(hub->exchange);
    if (ok && now.slot >= 0 && now.phase != PHASE_OVER && hub->config.pace.kind == PACE_REAL &&
        !store_clock(hub->config.store).real)
        return err_add(err, "the stored run was not on the real clock, which would settle its "
                            "slots with the grid; resume it with --clock lockstep or a speed");
    if (ok && now.slot >= 0 && hub->config.pace.kind == PACE_SPEED)
        set_fast_clock(hub, now_ms);
    /* The old ticks have called every seat. It owes an answer only to one that is still on. */
    for (uint32_t i = 0; i < hub->seats.n; i++)
        if (now.phase == PHASE_CLOSING || now.phase == PHASE_BETWEEN)
            seats_excuse(hub, i);
    hub->catching_up = hub->config.pace.origin_ms != PACE_NEVER;
    if (now.phase == PHASE_OVER)
        hub->farewell_ms = now_ms + MIN(FAREWELL_MS, hub->config.pace.patience_ms);
    return ok;
}

bool recover_is_missed(const hub_t *hub, int64_t now_ms)
{
    moment_t now = exchange_now(hub->exchange);
    moment_t its_end = {PHASE_BETWEEN, now.slot};
    return hub->catching_up && (now.phase == PHASE_TRADING || now.phase == PHASE_CLOSING) &&
           now_ms >= pace_deadline(&hub->config.pace, &hub->config.scenario->time, its_end);
}

void recover_skip(hub_t *hub)
{
    hub->missed += exchange_opening(hub->exchange)->trading;
    store_record(hub->config.store, RECORD_SKIP, NULL);
    exchange_skip(hub->exchange);
}

void recover_end(hub_t *hub)
{
    if (hub->missed)
        log_warning("slots that passed while the daemon was not running are settled with the "
                    "grid: %d",
                    hub->missed);
    hub->missed = 0;
    hub->catching_up = false;
}
