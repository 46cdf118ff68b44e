#include "common/input/series/wholes.h"

#include <math.h>

#include "common/base/text.h"
#include "common/input/legend/channel.h"
#include "common/input/legend/words.h"
#include "common/input/series/measures.h"

enum { MOST_REGISTERS = 8 };

/* The tracks that are called the same but for a tariff. */
typedef struct {
    const char **labels;
    const char *heading;
    bool is_sure;   /* its names alone show that they are registers */
    uint32_t total; /* the one that names no tariff, or NONE */
    uint32_t parts[MOST_REGISTERS];
    size_t count; /* which may be more */
} register_set_t;

typedef VEC(register_set_t) register_sets_t;

/* A series whose rows change from one unit to another has a part for each. */
static bool is_unit_label(const char *label)
{
    return strlen(label) > 1 && legend_unit(label).measure;
}

/* Flats may be called T1 and T2 too. So a tariff is sure only beside a direction, or under a
 * heading for registers; any other must show by taking turns. */
static const char *strip(register_set_t *set, const char *text, const char *heading, bool *is_part,
                         arena_t *arena)
{
    bool has_tariff = false;
    const char *rest = words_without_tariff(text, &has_tariff, arena);
    bool is_sure = has_tariff && (channel_words(rest) || words_have(heading, WORDS_REGISTER));
    if (has_tariff && !is_sure && words_have(heading, WORDS_ID))
        return text;
    set->is_sure |= is_sure;
    *is_part |= has_tariff;
    return rest;
}

static void add_to_set(recording_t *recording, uint32_t index, register_sets_t *sets, map_t *keys)
{
    const layout_t *layout = &recording->layout;
    const track_t *track = &recording->tracks.at[index];
    const group_t *group = &recording->groups.at[track->group];
    arena_t *arena = &recording->arena;
    bool is_part = false;
    register_set_t set = {arena_new(arena, const char *, layout->labels.n + 1), .total = NONE};
    set.heading = strip(&set, track->heading, "", &is_part, arena);
    bytes_t key = {};
    text_append(&key, "%u %d|%s", group->section, measures_stated_unit(recording, track).measure,
                set.heading);
    for (size_t i = 0; i < layout->labels.n; i++) {
        const label_column_t *label = &layout->labels.at[i];
        bool is_unit = label->is_in_name && is_unit_label(group->labels[i]);
        is_part |= is_unit;
        set.labels[i] = is_unit ? ""
                        : !label->is_in_name
                            ? group->labels[i]
                            : strip(&set, group->labels[i],
                                    layout->sample.headings.at[label->index], &is_part, arena);
        text_append(&key, "|%s", label->is_in_name ? set.labels[i] : "");
    }
    const char *text = arena_adopt(arena, text_finish(&key));
    if (map_get(keys, text) == NONE) {
        map_put(keys, text, (uint32_t)sets->n);
        vec_push(sets, set);
    }
    register_set_t *own = vec_reach(sets, map_get(keys, text));
    own->is_sure |= set.is_sure;
    if (!is_part)
        own->total = index;
    else if (own->count++ < MOST_REGISTERS)
        own->parts[own->count - 1] = index;
}

static bool may_have_parts(recording_t *recording)
{
    bool may = false;
    vec_each (column, &recording->layout.values)
        words_without_tariff(column->heading, &may, &recording->arena);
    for (size_t i = 0; i < recording->layout.labels.n; i++) {
        vec_each (group, &recording->groups) {
            if (may || !recording->layout.labels.at[i].is_in_name)
                break;
            may = is_unit_label(group->labels[i]);
            words_without_tariff(group->labels[i], &may, &recording->arena);
        }
    }
    return may;
}

typedef enum { TURNS_NONE, TURNS_WITH_ZEROS, TURNS_WITH_BLANKS } turns_t;

/* Whether only one of them counts at a time, and what the others then have. The sample decides for
 * columns, since it is the same whatever period is read. */
static turns_t find_turns(const recording_t *recording, const register_set_t *set)
{
    const track_t *first = &recording->tracks.at[set->parts[0]],
                  *second = &recording->tracks.at[set->parts[1]];
    const group_t *groups = recording->groups.at;
    if (first->group != second->group)
        return axis_overlap(&groups[first->group].axis, &groups[second->group].axis)
                   ? TURNS_NONE
                   : TURNS_WITH_BLANKS;
    turns_t turns = TURNS_WITH_BLANKS;
    vec_each (row, &recording->layout.sections.at[groups[first->group].section].part.rows) {
        size_t filled = 0, counting = 0;
        for (size_t i = 0; i < set->count; i++) {
            const char *cell = sample_cell(
                row, recording->layout.values.at[recording->tracks.at[set->parts[i]].column].index);
            filled += !number_is_missing(cell);
            counting += strpbrk(cell, "123456789") != nullptr;
        }
        turns = MIN(turns, counting > 1 ? TURNS_NONE
                           : filled > 1 ? TURNS_WITH_ZEROS
                                        : TURNS_WITH_BLANKS);
    }
    return turns;
}

typedef struct {
    row_time_t time;
    int line;
    uint32_t part, turn; /* `turn` counts a part's rows of one time, as in the hour of autumn */
    bool kept;
    double value;
} register_row_t;

typedef VEC(register_row_t) register_rows_t;

static int compare_lines(const void *a, const void *b)
{
    const register_row_t *left = a, *right = b;
    return left->line != right->line         ? COMPARE(left->line, right->line)
           : left->time.at != right->time.at ? COMPARE(left->time.at, right->time.at)
                                             : COMPARE(left->part, right->part);
}

static int compare_times(const void *a, const void *b)
{
    const register_row_t *left = a, *right = b;
    return left->time.at != right->time.at ? COMPARE(left->time.at, right->time.at)
           : left->turn != right->turn     ? COMPARE(left->turn, right->turn)
           : left->part != right->part     ? COMPARE(left->part, right->part)
                                           : COMPARE(left->line, right->line);
}

static register_rows_t list_rows(const recording_t *recording, const register_set_t *set)
{
    register_rows_t rows = {};
    for (uint32_t part = 0; part < set->count; part++) {
        const track_t *track = &recording->tracks.at[set->parts[part]];
        unit_t own = measures_stated_unit(recording, track);
        unit_t first = measures_stated_unit(recording, &recording->tracks.at[set->parts[0]]);
        double scale = own.measure ? own.factor / first.factor : 1;
        uint32_t cell = 0;
        vec_each (run, &recording->groups.at[track->group].axis) {
            for (uint32_t i = 0; i < run->count; i++) {
                register_row_t row = {run->first, run->line + (int)i * run->line_stride, part,
                                      .kept = run->kept && cell < track->cells.n};
                row.time.at += i * run->stride;
                row.value = row.kept ? scale * track->cells.at[cell++] : 0;
                vec_push(&rows, row);
            }
        }
    }
    vec_sort(&rows, compare_times);
    for (size_t i = 1; i < rows.n; i++)
        if (rows.at[i].time.at == rows.at[i - 1].time.at && rows.at[i].part == rows.at[i - 1].part)
            rows.at[i].turn = rows.at[i - 1].turn + 1;
    vec_sort(&rows, compare_times);
    return rows;
}

/* Leaves one row for each time, in the file's order. */
static void add_up(register_rows_t *rows, size_t parts, bool blanks_are_zeros)
{
    size_t kept = 0;
    for (size_t first = 0, end = 0; first < rows->n; first = end) {
        register_row_t sum = rows->at[first];
        size_t filled = 0;
        sum.value = 0;
        for (; end < rows->n && rows->at[end].time.at == sum.time.at &&
               rows->at[end].turn == sum.turn;
             end++) {
            double value = rows->at[end].value;
            filled += !isnan(value);
            sum.value += isnan(value) ? 0 : value;
            sum.kept &= rows->at[end].kept;
            sum.line = isinf(value) ? rows->at[end].line : sum.line;
        }
        if (filled < (blanks_are_zeros ? 1 : parts) && isfinite(sum.value))
            sum.value = rows->at[first].value < INFINITY ? NAN : rows->at[first].value;
        rows->at[kept++] = sum;
    }
    rows->n = kept;
    vec_sort(rows, compare_lines);
}

static uint32_t add_whole(recording_t *recording, const register_set_t *set, bool blanks_are_zeros)
{
    const track_t *first = &recording->tracks.at[set->parts[0]];
    group_t group = {set->labels, recording->groups.at[first->group].section};
    track_t whole = {.heading = set->heading,
                     .group = (uint32_t)recording->groups.n,
                     .column = first->column,
                     .whole = NONE,
                     .is_sum = true,
                     .unit = measures_stated_unit(recording, first)};
    register_rows_t rows = list_rows(recording, set);
    add_up(&rows, set->count, blanks_are_zeros);
    whole.cells.at = mem_new(double, rows.n);
    vec_each (row, &rows) {
        axis_add(&group.axis, &row->time, row->line, row->kept);
        if (row->kept)
            whole.cells.at[whole.cells.n++] = row->value;
    }
    vec_free(&rows);
    vec_push(&recording->groups, group);
    vec_push(&recording->tracks, whole);
    return (uint32_t)recording->tracks.n - 1;
}

void wholes_add(recording_t *recording)
{
    register_sets_t sets = {};
    map_t keys = {};
    for (uint32_t i = 0, count = may_have_parts(recording) ? (uint32_t)recording->tracks.n : 0;
         i < count; i++)
        if (measures_unit(recording, &recording->tracks.at[i]).measure != MEASURE_PRICE)
            add_to_set(recording, i, &sets, &keys);
    vec_each (set, &sets) {
        turns_t turns =
            set->count < 2 || set->count > MOST_REGISTERS ? TURNS_NONE : find_turns(recording, set);
        if (set->count < 2 || set->count > MOST_REGISTERS || (!turns && !set->is_sure))
            continue;
        uint32_t whole = set->total != NONE ? set->total
                                            : add_whole(recording, set,
                                                        turns == TURNS_WITH_BLANKS &&
                                                            !recording->spec->cumulative);
        for (size_t i = 0; i < set->count; i++)
            recording->tracks.at[set->parts[i]].whole = whole;
    }
    vec_free(&sets);
    map_free(&keys);
}
