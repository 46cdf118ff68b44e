/* Processor time that comes back at a steady rate, up to a limit: a token bucket. */
#pragma once

#include <time.h>

#include "common/base/base.h"

typedef struct {
    int percent;      /* of one core, in the long run */
    int64_t burst_us; /* that may be spent at once */
} allowance_terms_t;

/* A zeroed one is full. */
typedef struct {
    int64_t full_at_us; /* on the monotonic clock */
} allowance_t;

static inline int64_t allowance_clock_us(clockid_t clock)
{
    struct timespec now = {};
    ASSERT(clock_gettime(clock, &now) == 0);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static inline void allowance_spend(allowance_t *allowance, allowance_terms_t terms, int64_t used_us)
{
    int64_t now_us = allowance_clock_us(CLOCK_MONOTONIC);
    allowance->full_at_us = MAX(allowance->full_at_us, now_us) + used_us * 100 / terms.percent;
}

/* How long it stays overdrawn; 0 if it is not. */
static inline int64_t allowance_wait_us(allowance_t allowance, allowance_terms_t terms)
{
    int64_t now_us = allowance_clock_us(CLOCK_MONOTONIC);
    return MAX(0, allowance.full_at_us - now_us - terms.burst_us * 100 / terms.percent);
}
