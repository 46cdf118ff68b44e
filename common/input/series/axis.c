#include "common/input/series/axis.h"

#include "common/model/units.h"

/* So many equal distances between stamps are another step, and not gaps. */
enum { STEADY_ROWS = 12 };

typedef VEC(int64_t) seconds_t;

void axis_add(time_axis_t *axis, const row_time_t *time, int line, bool kept)
{
    axis_run_t *run = axis->n ? vec_last(axis) : nullptr;
    if (axis->n && run->kept == kept && run->first.absolute == time->absolute &&
        run->first.has_end == time->has_end && run->first.length == time->length) {
        if (run->count == 1) {
            run->stride = time->at - run->first.at;
            run->line_stride = line - run->line;
        }
        if (time->at == run->first.at + run->count * run->stride &&
            line == run->line + (int64_t)run->count * run->line_stride) {
            run->count++;
            return;
        }
    }
    vec_push(axis, (axis_run_t){.first = *time, .count = 1, .line = line, .kept = kept});
}

static int compare_seconds(const void *a, const void *b)
{
    return COMPARE(*(const int64_t *)a, *(const int64_t *)b);
}

static seconds_t sorted_stamps(const time_axis_t *axis)
{
    seconds_t stamps = {};
    vec_each (run, axis)
        for (uint32_t i = 0; i < run->count; i++)
            vec_push(&stamps, run->first.at + i * run->stride);
    vec_sort(&stamps, compare_seconds);
    return stamps;
}

bool axis_overlap(const time_axis_t *a, const time_axis_t *b)
{
    seconds_t left = sorted_stamps(a);
    seconds_t right = sorted_stamps(b);
    size_t common = 0;
    for (size_t i = 0, j = 0; i < left.n && j < right.n;) {
        int order = COMPARE(left.at[i], right.at[j]);
        common += order == 0;
        i += order <= 0;
        j += order >= 0;
    }
    bool overlap = common > 4 ||
                   (common > 0 && 2 * common >= MIN(left.n, right.n) && MAX(left.n, right.n) < 24);
    vec_free(&left);
    vec_free(&right);
    return overlap;
}

/* A stamp near a change of the clocks, which only its fellows can place. */
typedef struct {
    int64_t local;
    size_t position;
    row_time_t time;
} doubt_t;

typedef struct {
    const axis_rules_t *rules;
    timeline_t *timeline;
    VEC(doubt_t) doubts;
    size_t rising, falling; /* from row to row */
} resolver_t;

static int compare_doubts(const void *a, const void *b)
{
    const doubt_t *left = a, *right = b;
    return left->local != right->local ? COMPARE(left->local, right->local)
                                       : COMPARE(left->position, right->position);
}

/* Over a change of the clocks, a short interval is labelled by its length (02:00 to 03:00, twice)
 * or by its true end (02:45 to 02:00), and a long one by its true end. */
static int64_t end_of(const zone_t *zone, const row_time_t *time, int64_t start)
{
    if (time->absolute)
        return start + time->length;
    int64_t ends[2];
    int count = zone_instants(zone, time->at + time->length, ends);
    int64_t end = count == 2 && ends[0] <= start ? ends[1] : ends[0];
    if (time->length > 0 && time->length <= 2 * HOUR &&
        (end <= start || end > start + time->length))
        return start + time->length;
    return end;
}

/* Until the step is known, an interval without an end is its stamp alone. */
static void place(interval_t *interval, const zone_t *zone, const row_time_t *time, int64_t instant)
{
    interval->from = instant;
    interval->to = time->has_end ? MAX(end_of(zone, time, instant), instant) : instant;
}

static void expand(resolver_t *resolver, const time_axis_t *axis)
{
    const axis_rules_t *rules = resolver->rules;
    timeline_t *timeline = resolver->timeline;
    uint32_t values = 0;
    int64_t before = 0;
    vec_each (run, axis) {
        for (uint32_t i = 0; i < run->count; i++) {
            row_time_t time = run->first;
            time.at += i * run->stride;
            if (rules->whole_hours)
                time.at = divide_down(time.at, HOUR) * HOUR;
            resolver->rising += timeline->intervals.n && time.at > before;
            resolver->falling += timeline->intervals.n && time.at < before;
            before = time.at;
            interval_t interval = {.value = run->kept ? values++ : NONE,
                                   .line = run->line + (int)i * run->line_stride};
            int32_t offset = time.absolute ? 0 : zone_offset(rules->zone, time.at - DAY);
            if (!time.absolute && offset != zone_offset(rules->zone, time.at + DAY))
                vec_push(&resolver->doubts, (doubt_t){time.at, timeline->intervals.n, time});
            place(&interval, rules->zone, &time, time.at - offset);
            vec_push(&timeline->intervals, interval);
        }
    }
}

/* The instants that a local stamp may mean, earlier first. An end at the very moment of a change
 * is written by the clock before it or by the clock after it. */
static int meanings(const zone_t *zone, int64_t local, bool is_end, int64_t instants[2])
{
    int64_t before[2] = {};
    int count = zone_instants(zone, local, instants);
    int count_before = is_end ? zone_instants(zone, local - 1, before) : 0;
    if (count_before <= count)
        return count;
    instants[0] = before[0] + 1;
    instants[1] = before[count_before > 1] + 1;
    return count_before;
}

/* Of the rows with one repeated stamp, the first in the file's direction is the earlier. */
static void settle_doubts(resolver_t *resolver)
{
    const zone_t *zone = resolver->rules->zone;
    bool backwards = resolver->falling > resolver->rising;
    bool unordered =
        MIN(resolver->falling, resolver->rising) > 2 + (resolver->falling + resolver->rising) / 4;
    int64_t last_instant = INT64_MIN;
    vec_sort(&resolver->doubts, compare_doubts);
    for (size_t first = 0, count = 0; first < resolver->doubts.n; first += count) {
        const doubt_t *doubts = &resolver->doubts.at[first];
        for (count = 1; first + count < resolver->doubts.n && doubts[count].local == doubts->local;)
            count++;
        bool is_end = (resolver->rules->ends || resolver->rules->readings) && !doubts->time.has_end;
        int64_t instants[2], plain[2];
        int choices = meanings(zone, doubts->local, is_end, instants);
        bool is_plain = zone_instants(zone, doubts->local, plain) == 1;
        /* In spring, an end at 02:00 has taken the moment that one at 03:00 would mean. */
        bool skipped = choices == 0 || (is_end && choices == 1 && instants[0] == last_instant);
        last_instant = choices == 1 ? instants[0] : last_instant;
        for (size_t i = 0; i < count; i++) {
            interval_t *interval = &resolver->timeline->intervals.at[doubts[i].position];
            size_t turn = backwards ? count - 1 - i : i;
            bool later = choices == 2 && (turn % 2 || (count == 1 && is_plain));
            place(interval, zone, &doubts[i].time, instants[later]);
            interval->skipped = skipped;
            if (later && turn && unordered)
                resolver->timeline->unordered_line = interval->line;
        }
    }
}

static int compare_intervals(const void *a, const void *b)
{
    const interval_t *left = a, *right = b;
    return left->from != right->from   ? COMPARE(left->from, right->from)
           : left->line != right->line ? COMPARE(left->line, right->line)
                                       : COMPARE(left->value, right->value);
}

static void sort_intervals(timeline_t *timeline)
{
    for (size_t i = 1; i < timeline->intervals.n; i++) {
        if (timeline->intervals.at[i].from < timeline->intervals.at[i - 1].from) {
            vec_sort(&timeline->intervals, compare_intervals);
            return;
        }
    }
}

static void measure_distances(const timeline_t *timeline, seconds_t *distances)
{
    distances->n = 0;
    for (size_t i = 1; i < timeline->intervals.n; i++)
        if (timeline->intervals.at[i].from > timeline->intervals.at[i - 1].from)
            vec_push(distances,
                     timeline->intervals.at[i].from - timeline->intervals.at[i - 1].from);
}

/* The least of the commonest; 0 of none. */
static int64_t commonest(const seconds_t *distances)
{
    size_t like_first = 0;
    vec_each (distance, distances)
        like_first += *distance == distances->at[0];
    if (2 * like_first > distances->n)
        return distances->at[0];
    seconds_t sorted = {};
    vec_each (distance, distances)
        vec_push(&sorted, *distance);
    vec_sort(&sorted, compare_seconds);
    int64_t best = 0;
    for (size_t i = 0, run = 0, longest = 0; i < sorted.n; i++) {
        run = i && sorted.at[i] == sorted.at[i - 1] ? run + 1 : 1;
        if (run > longest) {
            longest = run;
            best = sorted.at[i];
        }
    }
    vec_free(&sorted);
    return best;
}

/* Loggers stamp a few seconds late, and some stamp an interval's last second. */
static bool round_to_minutes(timeline_t *timeline)
{
    bool moved = false;
    vec_each (interval, &timeline->intervals) {
        if (interval->from % MINUTE == 0 || interval->to != interval->from)
            continue;
        interval->from = interval->to = divide_down(interval->from + MINUTE / 2, MINUTE) * MINUTE;
        moved = true;
    }
    return moved;
}

/* Ends such as 00:14 and 00:29 are those of their minutes. */
static void end_last_minutes(timeline_t *timeline)
{
    vec_each (interval, &timeline->intervals)
        if (interval->to != interval->from || (interval->from + MINUTE) % (5 * MINUTE))
            return;
    vec_each (interval, &timeline->intervals)
        interval->from = interval->to += MINUTE;
}

/* Readings are of their rows' ends, which may be in another order than the starts. */
static void order_by_ends(timeline_t *timeline)
{
    bool rises = true;
    for (size_t i = 1; i < timeline->intervals.n; i++)
        rises &= timeline->intervals.at[i].to >= timeline->intervals.at[i - 1].to;
    vec_each (interval, &timeline->intervals)
        interval->from = rises ? interval->from : interval->to;
    sort_intervals(timeline);
}

/* Days and months differ in length. */
static bool is_calendar_step(int64_t step, int64_t distance)
{
    return step >= DAY - HOUR &&
           llabs(distance - step) <= (step < 28 * DAY - HOUR ? HOUR : 3 * DAY + HOUR);
}

/* One step from `instant`, where no stamp shows how far that is. `sign` is 1 or -1. */
static int64_t step_from(const zone_t *zone, int64_t instant, int64_t step, int sign)
{
    if (step < DAY - HOUR)
        return instant + sign * step;
    int64_t days = (step + HOUR) / DAY;
    if (days >= 28 && days <= 31) {
        int64_t local = zone_local(zone, instant);
        int day = calendar_date(local).day;
        for (days = 28; days < 31 && calendar_date(local + sign * days * DAY).day != day;)
            days++;
    }
    return zone_add_days(zone, instant, sign * days);
}

/* The step that holds over each distance. */
static seconds_t steps_over(const seconds_t *distances, int64_t step)
{
    seconds_t steps = {};
    for (size_t first = 0, end = 0; first < distances->n; first = end) {
        while (end < distances->n && distances->at[end] == distances->at[first])
            end++;
        if (end - first >= STEADY_ROWS)
            step = distances->at[first];
        while (steps.n < end)
            vec_push(&steps, step);
    }
    return steps;
}

static void give_lengths(timeline_t *timeline, const axis_rules_t *rules,
                         const seconds_t *distances)
{
    seconds_t steps = steps_over(distances, timeline->step);
    size_t stamp = 0; /* counts the distinct ones */
    int64_t last_stamp = timeline->intervals.at[0].from;
    int64_t last_step = steps.n ? steps.at[0] : timeline->step;
    vec_each (interval, &timeline->intervals) {
        stamp += interval->from != last_stamp;
        last_stamp = interval->from;
        if (interval->to != interval->from || steps.n == 0 || rules->readings)
            continue;
        size_t beside = rules->ends ? stamp - 1 : stamp; /* wraps before the first */
        int64_t step = steps.at[beside < steps.n ? beside : rules->ends ? 0 : steps.n - 1];
        if (step != last_step && !timeline->step_change_line)
            timeline->step_change_line = interval->line;
        int sign = rules->ends ? -1 : 1;
        int64_t other = beside < steps.n && is_calendar_step(step, distances->at[beside])
                            ? last_stamp + sign * distances->at[beside]
                            : step_from(rules->zone, last_stamp, step, sign);
        *(rules->ends ? &interval->from : &interval->to) = other;
    }
    vec_free(&steps);
}

/* Some exports have a row for each day's sum among those of its quarter hours. */
static void drop_sums(timeline_t *timeline)
{
    interval_t *intervals = timeline->intervals.at;
    size_t count = timeline->intervals.n, kept = 0;
    for (size_t i = 0; i < count; i++) {
        const interval_t own = intervals[i];
        int64_t reached =
            kept && intervals[kept - 1].from == own.from ? intervals[kept - 1].to : own.from;
        size_t parts = reached > own.from;
        for (size_t k = i + 1; k < count && intervals[k].from == reached && reached < own.to;
             k++, parts++) {
            reached = intervals[k].to;
            if (reached == intervals[k].from)
                break;
        }
        if (parts < 2 || reached != own.to)
            intervals[kept++] = own;
    }
    timeline->intervals.n = kept;
}

static void join_unkept(timeline_t *timeline)
{
    interval_t *intervals = timeline->intervals.at;
    size_t kept = 0;
    for (size_t i = 0; i < timeline->intervals.n; i++) {
        if (kept && intervals[i].value == NONE && intervals[kept - 1].value == NONE)
            intervals[kept - 1].to = MAX(intervals[kept - 1].to, intervals[i].to);
        else
            intervals[kept++] = intervals[i];
    }
    timeline->intervals.n = kept;
}

void axis_resolve(const time_axis_t *axis, const axis_rules_t *rules, timeline_t *timeline)
{
    *timeline = (timeline_t){.intervals = timeline->intervals};
    timeline->intervals.n = 0;
    resolver_t resolver = {.rules = rules, .timeline = timeline};
    expand(&resolver, axis);
    settle_doubts(&resolver);
    vec_free(&resolver.doubts);
    if (timeline->intervals.n == 0)
        return;
    sort_intervals(timeline);
    if (rules->readings)
        order_by_ends(timeline);
    else if (rules->ends)
        end_last_minutes(timeline);

    seconds_t distances = {};
    measure_distances(timeline, &distances);
    timeline->step = commonest(&distances);
    if (timeline->step > 4 * MINUTE && round_to_minutes(timeline)) {
        sort_intervals(timeline);
        measure_distances(timeline, &distances);
        timeline->step = commonest(&distances);
    }
    if (timeline->step == 0)
        timeline->step = timeline->intervals.at[0].to - timeline->intervals.at[0].from;
    give_lengths(timeline, rules, &distances);
    if (axis->at[0].first.has_end && distances.n + 1 < timeline->intervals.n)
        drop_sums(timeline);
    vec_free(&distances);
    join_unkept(timeline);
}
