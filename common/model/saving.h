/* When a saving may be given as a share of the baseline. A bill is what is paid less what is
 * earned, so it can be near zero, and then any saving is a huge share of it. */
#pragma once

#include "common/base/base.h"

/* The least that a baseline must be of the `size`, if the saving is larger than the baseline. */
#define SAVING_LEAST_OF_COMMUNITY 0.15
#define SAVING_LEAST_OF_BILL 0.05

/* The size of a bill is the larger of its two amounts, and a community's is the sum of those. */
static inline double saving_size(double baseline, double cost)
{
    return MAX(MAX(baseline, -baseline), MAX(cost, -cost));
}

static inline bool saving_has_share(double baseline, double cost, double size, double least)
{
    double whole = MAX(baseline, -baseline);
    return MAX(baseline - cost, cost - baseline) <= whole || whole >= least * size;
}
