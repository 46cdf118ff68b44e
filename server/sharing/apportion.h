/* Dividing a whole number among parts, one after another. The parts add up to it exactly, and each
 * is within 1 of its exact value, since what is rounded is their running sum. */
#pragma once

#include "common/base/base.h"
#include "common/base/portable.h"

typedef struct {
    int64_t amount;
    int64_t weights; /* of all parts together */
    int64_t passed, given;
} apportion_t;

/* The next part. It is not above its `weight` if the amount is not above the weights. */
static inline int64_t apportion_next(apportion_t *apportion, int64_t weight)
{
    if (weight == 0)
        return 0;
    ASSERT(apportion->weights != 0);
    int64_t before = apportion->given;
    apportion->passed += weight;
    apportion->given =
        (int64_t)((__int128)apportion->amount * apportion->passed / apportion->weights);
    return apportion->given - before;
}

/* The same for parts whose exact values are known. A zeroed one has none yet. */
typedef struct {
    double sum;
    int64_t given;
} rounding_t;

static inline int64_t rounding_next(rounding_t *rounding, double exact)
{
    int64_t before = rounding->given;
    rounding->sum += MAX(0, exact);
    rounding->given = portable_round(rounding->sum);
    return rounding->given - before;
}
