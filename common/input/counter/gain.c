#include "common/input/counter/gain.h"

/* A step of up to this long is no gap, however short the one before it was. */
enum { LONGEST_PAUSE = 2 * HOUR };

/* The step between two believed lines in which an instant lies. */
typedef struct {
    count_t from, to;
    double offset;
    bool anew, is_gap;
} counter_step_t;

/* The first step that does not end before `instant`, which lies within the path's time. */
static counter_step_t step_at(const counter_t *counter, int64_t instant)
{
    size_t low = 0;
    for (size_t high = counter->path.n - 1; low < high;) {
        size_t middle = (low + high) / 2;
        if (stretch_last(counter->path.at[middle]).instant < instant)
            low = middle + 1;
        else
            high = middle;
    }
    const stretch_t *stretch = counter->path.at[low];
    size_t position = vec_lower_bound(&stretch->counts, instant, instant);
    count_t to = stretch->counts.at[position];
    if (position == 0 && low == 0)
        return (counter_step_t){to, to, stretch->offset};
    const stretch_t *earlier = position ? stretch : counter->path.at[low - 1];
    size_t from = (position ? position : earlier->counts.n) - 1;
    bool is_gap = to.instant - earlier->counts.at[from].instant > LONGEST_PAUSE &&
                  stretch_has_gap(earlier, from, to);
    return (counter_step_t){earlier->counts.at[from], to, earlier->offset,
                            position == 0 && stretch->anew, is_gap};
}

/* All that has been counted up to an instant, from some origin. */
static energy_t total_at(counter_step_t step, int64_t instant)
{
    energy_t total = portable_round(step.from.value + step.offset);
    if (step.anew || instant == step.from.instant)
        return total;
    double share = units_in(instant - step.from.instant, step.to.instant - step.from.instant);
    return total + portable_round((step.to.value - step.from.value) * share);
}

gain_t counter_gain(const counter_t *counter, int64_t from, int64_t to)
{
    if (!counter->path.n || to > stretch_last(*vec_last(&counter->path)).instant)
        return (gain_t){GAIN_TOO_LATE};
    if (from < stretch_first(counter->path.at[0]).instant)
        return (gain_t){GAIN_TOO_EARLY};
    counter_step_t last = step_at(counter, to);
    if (last.anew && last.from.instant <= from)
        return (gain_t){GAIN_LOST};
    return (gain_t){GAIN_KNOWN, total_at(last, to) - total_at(step_at(counter, from), from),
                    last.is_gap ? last.to.instant : to};
}
