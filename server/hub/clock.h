/* The market's clock: when the exchange takes its next step. Beside the pace, it knows of the wait
 * before the first step, of pauses, and of the slots that passed while the daemon was down. All
 * times are on the pace's clock. */
#pragma once

#include "server/hub/pace.h"
#include "server/store/store.h"

typedef struct market_clock market_clock_t;

typedef struct {
    pace_t pace;
    const timing_t *time;
    int64_t unix_offset_ms; /* Unix time less the time on the pace's clock */
    bool await_external;    /* the wait before the first step has no time limit */
} clock_config_t;

market_clock_t *clock_new(clock_config_t config, int64_t now_ms);
void clock_free(market_clock_t *clock);

/* Goes on from a stored run that stands at `now`. Fails if this clock cannot take it over. */
bool clock_resume(market_clock_t *clock, stored_clock_t stored, moment_t now, int64_t now_ms,
                  err_t *err);

/* What a later daemon needs in order to resume. */
stored_clock_t clock_to_store(const market_clock_t *clock);

/* At the start of each poll: takes the time that was spent paused off the clock. */
void clock_poll(market_clock_t *clock, int64_t now_ms);

/* Ends the wait before the first step if the users' programs are `all_here`, or if time is up. */
void clock_try_to_begin(market_clock_t *clock, bool all_here, int64_t now_ms);
bool clock_has_begun(const market_clock_t *clock);

/* Whether a fast clock has yet to start, which it does once all participants are connected. */
bool clock_awaits_participants(const market_clock_t *clock);

/* What the next step may have to wait for. */
typedef struct {
    moment_t now;
    bool tick_is_owed;   /* some seat has not said Done */
    size_t answers_owed; /* in a round of closure */
    size_t excused;      /* of those, the ones that are not waited for */
    bool step_is_unsent; /* the last step is not on disk, so nobody has heard of it */
    bool all_connected;  /* matters only if clock_awaits_participants */
} awaited_t;

/* When the next step is due, or PACE_NEVER. This starts a fast clock whose wait is over. */
int64_t clock_next_step(market_clock_t *clock, const awaited_t *awaited, int64_t now_ms);

/* Whether the gate is closing, and the time for that is up. */
bool clock_is_out_of_time(const market_clock_t *clock, moment_t now, int64_t now_ms);

/* The exchange, which stands at `now`, is about to take a step. */
void clock_note_step(market_clock_t *clock, moment_t now, int64_t now_ms);

/* The peers have just been sent the last step. In lockstep their time to answer begins here. */
void clock_note_sent(market_clock_t *clock, int64_t now_ms);

/* Whether the open slot has passed while the daemon was down or paused, and is to be skipped. */
bool clock_has_missed(const market_clock_t *clock, moment_t now, int64_t now_ms);

/* Such a slot, in which there would have been trading, has been skipped. */
void clock_note_missed(market_clock_t *clock);

/* Whether the clock runs and may be ahead of the market, as it is after a restart or a pause. */
bool clock_is_catching_up(const market_clock_t *clock);

/* The market has caught up. This logs how many slots were skipped. */
void clock_note_caught_up(market_clock_t *clock);

void clock_set_paused(market_clock_t *clock, bool paused);

typedef struct {
    pace_t pace;
    bool paused;
    uint64_t ticks; /* that had a time to end at; the rest is how long after it they did */
    uint64_t last_late_ms, all_late_ms, max_late_ms;
} clock_status_t;

const clock_status_t *clock_status(const market_clock_t *clock);
