/* The three clocks: when the exchange's next step is due. Times are milliseconds, on the wall clock
 * for PACE_REAL and on a monotonic one otherwise. */
#pragma once

#include "server/exchange/exchange.h"

#define PACE_NEVER INT64_MAX

typedef enum { PACE_REAL, PACE_SPEED, PACE_LOCKSTEP } pace_kind_t;

extern const char *const pace_kind_names[];

typedef struct {
    pace_kind_t kind;
    double speed;        /* 1 but for PACE_SPEED */
    int64_t patience_ms; /* how long lockstep waits for one who stays away, and PACE_SPEED for all
                            to come */
    int64_t origin_ms;   /* when slot 0 opens; PACE_NEVER until that is known */
} pace_t;

/* "real", "lockstep", or a number: how many times faster than real. */
bool pace_parse(const char *text, pace_t *pace, err_t *err);

/* Fixes the origin of a real clock, and fails if the scenario has ended by `now_ms`. */
bool pace_align(pace_t *pace, const timing_t *time, int64_t now_ms, err_t *err);

/* On a running clock: when the moment ends. For PHASE_CLOSING, when the time for closure is up. */
int64_t pace_deadline(const pace_t *pace, const timing_t *time, moment_t moment);

/* How long one round of closure waits for its answers. */
int64_t pace_round_ms(const pace_t *pace, const timing_t *time);
