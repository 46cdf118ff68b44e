#include "common/input/counter/stretch.h"

#include <math.h>

/* Whatever a counter has done so far, a house may draw this much at any time, and a fast charger
 * this much now and then. Both hold for the time of a step, taken as 5 to 60 minutes. */
enum { USUAL_KW = 50, BURST_KW = 400, SHORTEST_BURST = 5 * MINUTE, LONGEST_BURST = HOUR };

/* One that is seldom read may draw USUAL_KW for all of a longer step. From or to a value near zero,
 * which may be a fault or a new meter, it may draw only this much. */
enum { LASTING_FROM_ZERO_KW = 5 };

/* On top of that, it may run so many times faster than it has been seen to. */
enum { PACE_MARGIN = 10 };

/* Once a counter has shown its size, steps in a row may add this much to it. */
enum { LEAP_KW = 20000 };

/* Stamps are whole seconds and may jitter, so a shorter step would overstate its pace. */
enum { SHORTEST_STEP = 10 };

/* The newest lines are all kept, since the next ones may contradict any of them. */
enum { KEPT_LINES = 64 };

/* So few lines may be wrong by any amount. */
enum { FEW_LINES = 3 };

stretch_t *stretch_new(count_t first)
{
    stretch_t *stretch = mem_new(stretch_t, 1);
    *stretch = (stretch_t){
        .lines = 1, .low = first.value, .high = first.value, .changed_at = first.instant};
    vec_push(&stretch->counts, first);
    return stretch;
}

void stretch_free(stretch_t *stretch)
{
    vec_free(&stretch->counts);
    free(stretch);
}

double count_pace(count_t from, count_t to)
{
    return fabs(to.value - from.value) / (double)MAX(SHORTEST_STEP, to.instant - from.instant);
}

/* A coarse counter stands still between its steps, so a pace counts from the last change. */
static void measure_step(stretch_t *stretch, count_t from, count_t to)
{
    if (to.value == from.value)
        return;
    from.instant = stretch->changed_at;
    stretch->pace = MAX(stretch->pace, count_pace(from, to));
    stretch->changed_at = to.instant;
    stretch->low = MIN(stretch->low, to.value);
    stretch->high = MAX(stretch->high, to.value);
}

static void measure(stretch_t *stretch)
{
    stretch->low = stretch->high = stretch_first(stretch).value;
    stretch->changed_at = stretch_first(stretch).instant;
    stretch->pace = 0;
    for (size_t i = 1; i < stretch->counts.n; i++)
        measure_step(stretch, stretch->counts.at[i - 1], stretch->counts.at[i]);
}

/* Whether no slot's boundary needs a count between these two. */
static bool share_a_slot(const counter_rules_t *rules, count_t from, count_t to)
{
    return rules->slot_s && divide_down(from.instant - rules->slot_start, rules->slot_s) ==
                                divide_down(to.instant - rules->slot_start, rules->slot_s);
}

void stretch_append(stretch_t *stretch, const counter_rules_t *rules, count_t count)
{
    measure_step(stretch, stretch_last(stretch), count);
    vec_push(&stretch->counts, count);
    stretch->lines++;
    if (stretch->counts.n <= KEPT_LINES + 1)
        return;
    size_t old = stretch->counts.n - 1 - KEPT_LINES;
    if (share_a_slot(rules, stretch->counts.at[old - 1], stretch->counts.at[old + 1]))
        vec_remove(&stretch->counts, old, 1);
}

/* Lines that are stamped ahead leave room for themselves. Sound lines before one that is stamped
 * too early do not. */
static bool is_out_of_time(count_t first, count_t last, count_t before, count_t after)
{
    return last.instant <= before.instant ||
           (first.instant >= after.instant &&
            after.instant - before.instant > last.instant - first.instant);
}

bool stretch_insert(stretch_t *stretch, const counter_rules_t *rules, count_t count,
                    int64_t *changed)
{
    size_t at = vec_lower_bound(&stretch->counts, instant, count.instant);
    if (at == stretch->counts.n)
        return false;
    count_t after = stretch->counts.at[at];
    count_t before = at ? stretch->counts.at[at - 1] : count;
    /* A stamp that lacks its seconds comes several times, while the counter goes on. */
    if (after.instant == count.instant)
        return at + 1 < stretch->counts.n
                   ? count.value >= after.value && count.value <= stretch->counts.at[at + 1].value
                   : count_follows(rules, after, (count_t){count.instant + 1, count.value},
                                   stretch->pace);
    if (at ? count.value < MIN(before.value, after.value) ||
                 count.value > MAX(before.value, after.value)
           : stretch->parent || count_is_blank(count) ||
                 !count_follows(rules, count, after, stretch->pace))
        return false;
    /* The lines after a gap were stamped ahead, if they could just as well come before this one. */
    count_t last = stretch_last(stretch);
    if (at && (rules->may_fall || count.value == last.value) &&
        stretch_has_gap(stretch, at - 1, after) && is_out_of_time(after, last, before, count))
        return false;
    if (at && share_a_slot(rules, before, after))
        return true;
    vec_insert(&stretch->counts, at, count);
    stretch->lines++;
    stretch->pace = at ? stretch->pace : MAX(stretch->pace, count_pace(count, after));
    stretch->low = MIN(stretch->low, count.value);
    stretch->high = MAX(stretch->high, count.value);
    *changed = MIN(*changed, before.instant);
    return true;
}

stretch_t *stretch_split(stretch_t *stretch, size_t count)
{
    ASSERT(count > 0 && count < stretch->counts.n);
    stretch_t *front = mem_new(stretch_t, 1);
    *front = *stretch;
    memset(&stretch->counts, 0, sizeof stretch->counts);
    for (size_t i = count; i < front->counts.n; i++)
        vec_push(&stretch->counts, front->counts.at[i]);
    front->counts.n = count;
    stretch->lines = stretch->counts.n;
    stretch->leapt = stretch->daily = false;
    front->lines -= stretch->lines;
    measure(front);
    measure(stretch);
    return front;
}

bool stretch_has_gap(const stretch_t *stretch, size_t position, count_t next)
{
    const count_t *count = &stretch->counts.at[position];
    return position > 0 &&
           next.instant - count->instant > GAP_STEPS * (count->instant - count[-1].instant);
}

/* What is allowed for the part of a step that lies beyond a burst's time. */
static double lasting_gain(const counter_rules_t *rules, count_t from, count_t to)
{
    bool is_near_zero = from.value == 0 || 10 * fabs(to.value) < fabs(from.value);
    double kw = !rules->is_seldom_read ? 0 : is_near_zero ? LASTING_FROM_ZERO_KW : USUAL_KW;
    return kw * KWH / HOUR * (double)MAX(0, to.instant - from.instant - LONGEST_BURST);
}

static bool is_within(const counter_rules_t *rules, count_t from, count_t to, double pace,
                      double burst_kw, double more)
{
    int64_t seconds = to.instant - from.instant;
    double gain = rules->may_fall ? fabs(to.value - from.value) : to.value - from.value;
    double burst = burst_kw * KWH / HOUR * (double)CLAMP(seconds, SHORTEST_BURST, LONGEST_BURST);
    more += lasting_gain(rules, from, to);
    return seconds > 0 && seconds <= rules->longest_gap && gain >= 0 &&
           gain <= burst + PACE_MARGIN * pace * (double)MAX(seconds, SHORTEST_STEP) + more;
}

bool count_follows(const counter_rules_t *rules, count_t from, count_t to, double pace)
{
    /* One that may fall shows a reboot only by how suddenly it is at zero. */
    bool may_be_reboot = rules->may_fall && to.value == 0;
    return is_within(rules, from, to, pace, may_be_reboot ? 0 : USUAL_KW, 0);
}

bool count_is_burst(const counter_rules_t *rules, count_t from, count_t to)
{
    return is_within(rules, from, to, 0, BURST_KW, 0);
}

bool stretch_joins(const counter_rules_t *rules, const stretch_t *from, count_t to, double pace)
{
    count_t last = stretch_last(from);
    bool began_at_zero = !from->parent && from->lines > FEW_LINES;
    if ((last.value == 0 && !began_at_zero) || to.value == 0)
        return count_follows(rules, last, to, pace);
    /* One that was stuck catches up. One that has not run yet shows its size by its value. */
    double more = stretch_top_pace(from) > 0 ? pace * (double)(last.instant - from->changed_at)
                                             : fabs(last.value) / 20;
    return is_within(rules, last, to, pace, BURST_KW, more);
}

double stretch_leap_pace(const stretch_t *stretch)
{
    const stretch_t *parent = stretch->parent;
    if (!parent || !stretch->leapt || stretch_counted(stretch) > 0 ||
        count_is_blank(stretch_first(stretch)))
        return 0;
    double pace = count_pace(stretch_last(parent), stretch_first(stretch));
    double most = (double)LEAP_KW * KWH / HOUR + PACE_MARGIN * stretch_top_pace(parent);
    return pace <= most || stretch->lines_before < FEW_LINES ? pace : 0;
}

/* The highest pace that is to be expected of a counter that has been seen to run at `pace`. */
static double fastest(double pace)
{
    return (double)USUAL_KW * KWH / HOUR + PACE_MARGIN * pace;
}

/* The power of ten by which `doubted` must be multiplied to lie close to `sound`, or 0. Where the
 * point has moved left, the last digits may have been cut. */
static double shift_between(count_t sound, count_t doubted, double pace)
{
    static const double factors[] = {1e-4, 1e-3, 1e-2, 1e-1, 10, 100, 1000, 10000};
    double size = fabs(sound.value);
    double run = fastest(pace) * (double)MAX(SHORTEST_STEP, llabs(doubted.instant - sound.instant));
    for (size_t i = 0; size > 0 && i < COUNT(factors); i++) {
        double miss = fabs(doubted.value * factors[i] - sound.value);
        if (miss <= MIN(size / 10, run) || (factors[i] > 1 && miss <= size / 1000))
            return factors[i];
    }
    return 0;
}

bool stretch_is_shifted(const stretch_t *stretch, count_t from, double pace)
{
    double factor = shift_between(from, stretch_first(stretch), pace);
    return factor > 0 && factor * stretch->pace <= fastest(pace);
}

bool count_is_blank(count_t count)
{
    double rest = fabs(count.value);
    if (rest == 0 || rest >= 1e18)
        return true;
    int64_t digits = portable_round(rest);
    while (digits && digits % 10 == 0)
        digits /= 10;
    int nines = 0;
    for (; digits % 10 == 9; digits /= 10)
        nines++;
    return digits == 0 && nines >= 4;
}

bool stretch_is_astray(const counter_rules_t *rules, const stretch_t *stretch, size_t first,
                       count_t before, count_t after, double pace)
{
    count_t from = stretch->counts.at[first];
    count_t last = stretch_last(stretch);
    if (is_out_of_time(from, last, before, after))
        return true;
    if ((rules->may_fall && (first || !stretch->leapt)) || (!first && stretch->daily))
        return false;
    double low = first ? MIN(from.value, last.value) : stretch->low;
    double high = first ? MAX(from.value, last.value) : stretch->high;
    double counted = high - low;
    double above = low - MAX(before.value, after.value);
    double below = MIN(before.value, after.value) - high;
    /* A faulty copy of the counter cannot run while the counter stands still. Noise can seem to. */
    bool is_noise = !first && stretch->anew && stretch->lines <= FEW_LINES && before.value != 0;
    if ((above <= 0 && below <= 0) || (counted > 0 && before.value == after.value && !is_noise))
        return false;
    if (shift_between(after, last, pace) > 0)
        return true;
    if (counted > 0 && stretch->believed && last.instant - from.instant >= DAY)
        return false;
    /* A counter that was reset runs up to its old value, and does not jump there. */
    if (below > 0)
        return 4 * counted < fabs(after.value - last.value);
    bool was_energy = stretch->believed && !stretch->anew && counted >= above;
    if (!first && stretch->leapt && !was_energy)
        return counted == 0 || !stretch->believed || before.value != 0;
    /* One that starts anew each day comes back to where it was the day before, near zero. */
    return counted < above &&
           (stretch->counts.n - first <= FEW_LINES || 10 * fabs(before.value) >= above);
}
