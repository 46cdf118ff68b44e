#include "common/input/series/marks.h"

#include <math.h>

#include "common/base/text.h"
#include "common/input/legend/words.h"
#include "common/model/units.h"

enum { COLUMNS_AROUND = 12, TELLING_ROWS = 3, LONGEST_STEP = 6 * HOUR };

typedef VEC(double) column_numbers_t;

/* Of the sample's rows that have the labels of its first; NAN where there is none. */
static column_numbers_t numbers_of(const layout_t *layout, const value_column_t *column)
{
    const sample_rows_t *rows = &layout->sections.at[column->section].part.rows;
    column_numbers_t numbers = {};
    vec_each (row, rows) {
        bool is_same = true;
        vec_each (label, &layout->labels)
            is_same &=
                text_equal(sample_cell(row, label->index), sample_cell(rows->at, label->index));
        double number = NAN;
        if (!number_parse_cell(sample_cell(row, column->index), layout->decimal, ',', &number))
            number = NAN;
        if (is_same)
            vec_push(&numbers, number);
    }
    return numbers;
}

/* A row tells only if its value differs from the one before it. In a file that runs backwards the
 * readings fall, and the later stamp is that of the earlier row. */
static stamp_mark_t compare(const column_numbers_t *readings, const column_numbers_t *values,
                            double scale)
{
    size_t telling = 0, falls = 0, high = 0, votes[STAMP_END + 1] = {};
    for (size_t i = 1; i < readings->n && i < values->n; i++) {
        double rise = readings->at[i] - readings->at[i - 1];
        double later = scale * values->at[rise < 0 ? i - 1 : i],
               earlier = scale * values->at[rise < 0 ? i : i - 1];
        double margin = 0.03 * fabs(rise);
        if (!(fabs(later - earlier) > 2 * margin) || rise == 0)
            continue;
        telling++;
        falls += rise < 0;
        high += readings->at[i] > 20 * fabs(rise);
        votes[STAMP_END] += fabs(fabs(rise) - later) <= margin;
        votes[STAMP_START] += fabs(fabs(rise) - earlier) <= margin;
    }
    stamp_mark_t mark = votes[STAMP_END] > votes[STAMP_START] ? STAMP_END : STAMP_START;
    bool goes_one_way = 10 * MIN(falls, telling - falls) <= telling;
    size_t needed =
        2 * high > telling ? TELLING_ROWS : 3 * TELLING_ROWS; /* small ones fit by chance */
    return goes_one_way && votes[mark] >= needed && 3 * votes[mark] >= 2 * telling ? mark
                                                                                   : STAMP_UNKNOWN;
}

uint32_t marks_find_counter(const layout_t *layout, uint32_t column, stamp_mark_t *mark)
{
    /* Between k and none, and for the mean power of 15 and of 30 minutes. */
    static const double scales[] = {1, 1e-3, 1e3, 0.25, 0.25e-3, 0.5, 0.5e-3};
    const indices_t *others = &layout->sections.at[layout->values.at[column].section].values;
    uint32_t found = NONE;
    *mark = STAMP_UNKNOWN;
    if (others->n < 2)
        return found;
    size_t own = indices_find(others, column);
    column_numbers_t values = numbers_of(layout, &layout->values.at[column]);
    for (size_t i = own - MIN(own, COLUMNS_AROUND);
         i < MIN(others->n, own + COLUMNS_AROUND) && !*mark; i++) {
        if (others->at[i] == column || !layout->values.at[others->at[i]].may_count)
            continue;
        column_numbers_t readings = numbers_of(layout, &layout->values.at[others->at[i]]);
        for (size_t k = 0; k < COUNT(scales) && !*mark; k++)
            *mark = compare(&readings, &values, scales[k]);
        found = *mark ? others->at[i] : NONE;
        vec_free(&readings);
    }
    vec_free(&values);
    return found;
}

/* For each mark, the first thing that speaks for it. */
typedef struct {
    recording_t *recording;
    const char *reasons[STAMP_END + 1];
} evidence_t;

PRINTF(3, 4) static void speak(evidence_t *evidence, stamp_mark_t mark, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!evidence->reasons[mark])
        evidence->reasons[mark] =
            arena_adopt(&evidence->recording->arena, text_vformat(format, arguments));
    va_end(arguments);
}

/* Loggers stamp a little late, and some an interval's last second. */
static int minute_of_day(int64_t second)
{
    int64_t minutes = divide_down(second + MINUTE / 2, MINUTE);
    return (int)(minutes - divide_down(minutes, DAY / MINUTE) * (DAY / MINUTE));
}

typedef struct {
    int first, last; /* minutes of the day */
} edges_t;

static edges_t edges_in(const zone_t *zone, const stamp_span_t *span)
{
    return (edges_t){minute_of_day(zone_local(zone, span->first.at)),
                     minute_of_day(zone_local(zone, span->last.at))};
}

/* What whole days would have such edges for. */
static stamp_mark_t mark_of(edges_t edges, int step)
{
    if (edges.first == 0 && edges.last == DAY / MINUTE - step)
        return STAMP_START;
    int early = step % 5 == 0 && edges.last == DAY / MINUTE - 1; /* an end may be the last minute */
    return edges.first + early == step && (edges.last == 0 || early) ? STAMP_END : STAMP_UNKNOWN;
}

static void weigh_edges(evidence_t *evidence, stamp_mark_t mark, edges_t edges, const char *clock)
{
    speak(evidence, mark, "the stamps run from %02d:%02d to %02d:%02d%s", edges.first / 60,
          edges.first % 60, edges.last / 60, edges.last % 60, clock);
}

/* Exports cover whole days: those of the stamps' own clock, or, where they have offsets, those of
 * the zone or of UTC. What only half fits is a reason for STAMP_UNKNOWN. */
static void weigh_span(evidence_t *evidence, const stamp_span_t *span, int step)
{
    edges_t own = {minute_of_day(span->first.second), minute_of_day(span->last.second)};
    edges_t local = span->first.absolute ? edges_in(&evidence->recording->zone, span) : own;
    edges_t utc = span->first.absolute ? edges_in(&(zone_t){}, span) : own;
    stamp_mark_t mark = mark_of(own, step);
    if (mark == STAMP_END && mark_of(utc, step) == STAMP_START)
        weigh_edges(evidence, STAMP_START, utc, " UTC");
    if (mark)
        weigh_edges(evidence, mark, own, "");
    else if (mark_of(local, step) && (step < 60 || mark_of(local, step) == STAMP_START))
        weigh_edges(evidence, mark_of(local, step), local, " local time");
    else if (mark_of(utc, step) && step < 60)
        weigh_edges(evidence, mark_of(utc, step), utc, " UTC");
    else if (mark_of(local, step))
        weigh_edges(evidence, STAMP_UNKNOWN, local, " local time");
    else if (!span->first.absolute && marks_may_be_ends(own.first, own.last, step))
        weigh_edges(evidence, STAMP_UNKNOWN, own, "");
}

/* A sum that begins with its first value was made from the values, and shows nothing. */
static bool is_running_total(const layout_t *layout, uint32_t column, uint32_t counter)
{
    column_numbers_t values = numbers_of(layout, &layout->values.at[column]);
    column_numbers_t sums = numbers_of(layout, &layout->values.at[counter]);
    bool is_total = values.n && sums.n && values.at[0] == sums.at[0] &&
                    !words_have(layout->values.at[counter].heading, WORDS_READING);
    vec_free(&values);
    vec_free(&sums);
    return is_total;
}

/* Returns whether the counter is headed as a meter's, which is read at its stamp. Another may be a
 * running total that includes its own row. */
static bool weigh_counters(evidence_t *evidence, const file_section_t *section)
{
    const layout_t *layout = &evidence->recording->layout;
    stamp_mark_t mark = STAMP_UNKNOWN;
    uint32_t counter = NONE;
    for (size_t i = 0; i < MIN(section->values.n, COLUMNS_AROUND) && !mark; i++) {
        counter = marks_find_counter(layout, section->values.at[i], &mark);
        if (mark && is_running_total(layout, section->values.at[i], counter))
            return false;
    }
    if (mark)
        speak(evidence, mark, "each value is what '%.60s' has risen by %s its stamp",
              layout->values.at[counter].heading, mark == STAMP_END ? "up to" : "from");
    return mark && words_have(layout->values.at[counter].heading, WORDS_READING);
}

static int64_t step_of(recording_t *recording, const stamp_span_t *span)
{
    axis_rules_t rules = {&recording->zone, .whole_hours = recording->publisher->whole_hours};
    axis_resolve(&recording->groups.at[span->group].axis, &rules, &recording->timeline);
    recording->timeline_group = nullptr;
    return recording->timeline.step;
}

static stamp_mark_t verdict_of(const evidence_t *evidence)
{
    return evidence->reasons[STAMP_END]     ? STAMP_END
           : evidence->reasons[STAMP_START] ? STAMP_START
                                            : STAMP_UNKNOWN;
}

/* A file need not cover whole days, so its edges alone do not outweigh a heading or a meter. Others
 * may use a publisher's headings, so its habit counts last. */
static marking_t weigh(recording_t *recording, const file_section_t *section,
                       const stamp_span_t *span)
{
    evidence_t edges = {recording}, all = {recording};
    stamp_mark_t headed = section->stamps.headed;
    int64_t step = step_of(recording, span);
    if (step >= MINUTE && step <= LONGEST_STEP && !recording->publisher->whole_hours)
        weigh_span(&edges, span, (int)(step / MINUTE));
    if (headed)
        speak(&all, headed, "the heading says so");
    if (weigh_counters(&all, section))
        edges = (evidence_t){recording};
    evidence_t habit = {recording};
    if (recording->publisher->ends)
        speak(&habit, STAMP_END, "the file looks like one of %s, which stamps ends",
              recording->publisher->name);
    if (habit.reasons[STAMP_END] && !verdict_of(&all) && verdict_of(&edges) == STAMP_START)
        return (marking_t){false, MARK_DISPUTED, habit.reasons[STAMP_END]};
    all = verdict_of(&all) ? all : habit;
    bool only_edges = !verdict_of(&all);
    for (stamp_mark_t mark = STAMP_START; !headed && mark <= STAMP_END; mark++)
        all.reasons[mark] = edges.reasons[mark] ? edges.reasons[mark] : all.reasons[mark];
    if (all.reasons[STAMP_START] && all.reasons[STAMP_END])
        return (marking_t){
            .origin = MARK_MIXED,
            .reason = arena_adopt(&recording->arena,
                                  text_format("starts, as %s, or ends, as %s",
                                              all.reasons[STAMP_START], all.reasons[STAMP_END]))};
    stamp_mark_t mark = verdict_of(&all);
    const char *against = edges.reasons[mark == STAMP_END ? STAMP_START
                                        : mark            ? STAMP_END
                                                          : STAMP_UNKNOWN];
    if (against && !(mark && edges.reasons[mark]))
        return (marking_t){mark == STAMP_END, headed ? MARK_DISPUTED : MARK_DOUBTED, against};
    mark_origin_t origin = headed       ? MARK_STATED
                           : !mark      ? MARK_ASSUMED
                           : only_edges ? MARK_SPANNED
                                        : MARK_SHOWN;
    return (marking_t){mark == STAMP_END, origin, all.reasons[mark]};
}

void marks_decide(recording_t *recording)
{
    const series_spec_t *spec = recording->spec;
    for (size_t i = 0; i < recording->layout.sections.n; i++) {
        const file_section_t *section = &recording->layout.sections.at[i];
        const stamp_span_t *span = &recording->spans[i];
        marking_t *marking = &recording->markings[i];
        if (spec->stamp)
            *marking = (marking_t){spec->stamp == STAMP_END, MARK_GIVEN};
        else if (section->parent != i)
            *marking = recording->markings[section->parent];
        else if (span->has_24h && !span->has_0h)
            *marking = (marking_t){true, MARK_STATED, "the stamps run to 24:00"};
        else if (span->first.has_end)
            *marking = (marking_t){section->stamps.headed == STAMP_END, MARK_STATED,
                                   "the file gives the ends too"};
        else if (section->stamps.count_s && section->stamps.count_s < HOUR)
            *marking = (marking_t){true, MARK_STATED, "the intervals are counted from 1"};
        else if (spec->cumulative || span->group == NONE)
            *marking = (marking_t){section->stamps.headed == STAMP_END, MARK_ASSUMED};
        else
            *marking = weigh(recording, section, span);
    }
}
