#include "common/input/readings/trend.h"

#include <math.h>

#include "common/base/calendar.h"

/* A value creeps if it is at least so large, and moves by at most this part of itself. It drops if
 * it falls to less than that other part. */
enum { LARGE_KWH = 100, CREEP_PART = 50, DROP_PART = 10 };

/* Faults may make a counter fall once for so many rises. */
enum { RISES_PER_FAULT = 10 };

/* The energies of intervals seldom go one way for so many steps. */
enum { MANY_STEPS = 20 };

/* Values that never turn are doubted from this power on: after a few steps, and after many. Any
 * values are doubted from the last. */
enum { BRIEFLY_ONE_WAY_KW = 50, LONG_ONE_WAY_KW = 5, HUGE_KW = 4000 };

static size_t moves_of(trend_t trend)
{
    return trend.rises + trend.falls;
}

void trend_add(trend_t *trend, double kwh)
{
    double before = trend->values++ ? trend->last_kwh : kwh;
    double step = kwh - before;
    bool is_large = trend->values > 1 && fabs(before) >= LARGE_KWH;
    trend->last_kwh = kwh;
    trend->largest_kwh = MAX(trend->largest_kwh, fabs(kwh));
    if (step == 0) {
        trend->holds += is_large;
        return;
    }
    trend->turns += moves_of(*trend) && trend->was_rising != (step > 0);
    trend->was_rising = step > 0;
    trend->rises += step > 0;
    trend->falls += step < 0;
    trend->creeps += is_large && fabs(step) * CREEP_PART <= fabs(before);
    trend->drops += is_large && kwh >= 0 && kwh * DROP_PART < before;
}

/* A single drop is a counter that has rolled over or was replaced. */
static size_t other_falls(trend_t trend)
{
    return trend.falls - (trend.drops == 1);
}

static bool mostly_creeps(trend_t trend)
{
    return trend.creeps > 0 && 2 * trend.creeps >= moves_of(trend);
}

static bool mostly_holds(trend_t trend)
{
    return trend.holds > 0 && trend.holds >= moves_of(trend);
}

static bool keeps_rising(trend_t trend)
{
    return trend.rises > 0 && other_falls(trend) * RISES_PER_FAULT <= trend.rises;
}

static bool creeps_up(trend_t trend)
{
    return mostly_creeps(trend) && 2 * trend.falls < trend.rises;
}

bool trend_fits_counters(trend_t trend, bool may_fall)
{
    return keeps_rising(trend) || mostly_holds(trend) ||
           (may_fall ? mostly_creeps(trend) : creeps_up(trend));
}

bool trend_rules_out_counters(trend_t trend, bool may_fall)
{
    size_t falls = other_falls(trend);
    bool falls_often = falls >= MAX(trend.rises, 1) || (falls > 1 && 2 * falls >= trend.rises);
    bool swings = may_fall ? trend.turns > 1 && 4 * trend.turns >= moves_of(trend) : falls_often;
    return swings && 4 * (trend.creeps + trend.holds) < moves_of(trend) + trend.holds;
}

static double kwh_at(double kw, int64_t step_s)
{
    return kw * (double)step_s / HOUR;
}

bool trend_is_huge(trend_t trend, int64_t step_s)
{
    return trend.largest_kwh >= kwh_at(HUGE_KW, step_s);
}

bool trend_suggests_counters(trend_t trend, int64_t step_s)
{
    if (trend_is_huge(trend, step_s))
        return true;
    if (trend.values < 2)
        return false;
    size_t steps = trend.values - 1, steady = trend.creeps + trend.holds;
    bool is_long = steps >= MANY_STEPS;
    double doubted_kwh =
        MIN(LARGE_KWH, kwh_at(is_long ? LONG_ONE_WAY_KW : BRIEFLY_ONE_WAY_KW, step_s));
    bool is_one_way = other_falls(trend) == 0 || trend.rises == 0;
    bool hardly_varies = is_long ? 10 * steady >= 9 * steps : 3 * steady >= steps;
    /* The net counter of a house that feeds in runs backwards. */
    trend_t rising = {.rises = MAX(trend.rises, trend.falls),
                      .falls = MIN(trend.rises, trend.falls),
                      .creeps = trend.creeps};
    return (is_one_way && trend.largest_kwh >= doubted_kwh) || hardly_varies || creeps_up(rising) ||
           (keeps_rising(rising) && rising.rises >= MANY_STEPS);
}
