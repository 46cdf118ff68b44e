#include "common/input/series/stamps.h"

#include "common/base/text.h"
#include "common/input/legend/legend.h"
#include "common/input/legend/publishers.h"
#include "common/input/legend/words.h"
#include "common/input/series/day_columns.h"

/* A column of times, as the sample shows it. */
typedef struct {
    stamp_column_t column;
    bool has_clock; /* even if only 00:00, which is not `clocked` */
    bool dated, clocked, with_offset, varies, is_range, is_start, is_end;
    int rank; /* the highest is used */
} candidate_t;

typedef VEC(candidate_t) candidates_t;

typedef struct {
    const sample_t *sample;
    const sample_table_t *part;
    table_t *table;
    uint32_t named; /* by the key `time`, or NONE */
    candidates_t candidates;
    bool dated, clocked; /* some candidate is */
} finder_t;

static bool try_style(const sample_rows_t *rows, uint32_t index, numeral_t numeral,
                      candidate_t *found)
{
    *found = (candidate_t){.column = {index, {numeral}}};
    size_t hits = 0, misses = 0, new_offsets = 0;
    int32_t offset = 0;
    vec_each (row, rows) {
        const char *cell = sample_cell(row, index);
        datetime_t from, to;
        if (!datetime_parse(cell, found->column.style, &from, &to)) {
            if (++misses > hits + 1)
                return false;
            continue;
        }
        found->dated |= from.has_date;
        found->clocked |= from.second != 0 || !from.has_date || to.second != 0;
        found->with_offset |= from.has_offset;
        found->has_clock |= from.has_clock;
        found->is_range |= to.has_clock;
        found->varies |= !text_equal(cell, sample_cell(rows->at, index));
        new_offsets += hits && from.offset < 0 && from.offset != offset;
        offset = from.offset;
        hits++;
    }
    /* No clock changes its offset from row to row: those are the ends of ranges. */
    if (new_offsets >= 3) {
        found->column.style.dash_is_range = true;
        found->with_offset = false;
    }
    return hits > misses && (numeral == NUMERAL_NONE || misses <= hits / 10);
}

static bool try_numerals(const sample_rows_t *rows, uint32_t index, bool named, candidate_t *found)
{
    if (try_style(rows, index, NUMERAL_COMPACT, found) ||
        try_style(rows, index, NUMERAL_UNIX, found))
        return named || found->varies;
    return named && try_style(rows, index, NUMERAL_SERIAL, found);
}

static void add_candidate(finder_t *finder, candidate_t candidate)
{
    vec_push(&finder->candidates, candidate);
    finder->dated |= candidate.dated;
    finder->clocked |= candidate.clocked;
}

static void find_candidates(finder_t *finder)
{
    const sample_t *sample = finder->sample;
    const sample_table_t *part = finder->part;
    candidate_t found;
    if (sample->date.day != NONE || sample->date.title)
        add_candidate(finder, (candidate_t){{sample->date.title ? 0 : sample->date.day},
                                            .dated = true,
                                            .varies = true});
    bool is_spread = finder->dated;
    for (uint32_t i = part->first; i < part->end && !sample->date.title; i++)
        if (try_style(&part->rows, i, NUMERAL_NONE, &found) && !(is_spread && found.dated))
            add_candidate(finder, found);
    for (uint32_t i = part->first; i < part->end && !is_spread; i++) {
        /* Beside a date in words, only a heading makes a time of a number. */
        bool headed = i == finder->named || words_have(sample->headings.at[i], WORDS_TIME);
        if ((!finder->dated || headed) && try_numerals(&part->rows, i, headed, &found))
            add_candidate(finder, found);
    }
}

/* Sheets often have a date only in each day's first row, or in a merged cell. */
static bool find_carried_date(finder_t *finder)
{
    const sample_table_t *part = finder->part;
    for (uint32_t i = part->first; !finder->dated && finder->clocked && i < part->end; i++) {
        candidate_t found;
        sample_rows_t first = {part->rows.at, 1};
        if (!try_style(&first, i, NUMERAL_NONE, &found) || !found.dated || found.clocked)
            continue;
        for (size_t k = 1; k < part->rows.n; k++)
            if (i < part->rows.at[k].n && !*part->rows.at[k].cells[i])
                part->rows.at[k].cells[i] = sample_cell(&part->rows.at[k - 1], i);
        add_candidate(finder, found);
        return true;
    }
    return false;
}

/* The length of a day's intervals, if a whole column counts them from 1; else 0. */
static int length_of_counted(const finder_t *finder, uint32_t column)
{
    table_t *table = finder->table;
    long most = 0;
    table_rewind(table);
    while (table_next(table)) {
        const char *cell = table_cell(table, column);
        if (table->place.line < finder->sample->first_line || !*cell ||
            cell[strspn(cell, "0123456789")])
            continue;
        long number = strtol(cell, nullptr, 10);
        if (number == 0)
            return 0;
        most = MAX(most, number);
    }
    return day_columns_length(most);
}

static bool is_plain_heading(const char *heading, words_t words)
{
    return words_have(heading, words) && !strpbrk(heading, "0123456789") &&
           !legend_unit_in(heading).measure;
}

/* A number is a time of day only by its heading, and a range such as 00 - 01 under any. */
static void find_hours(finder_t *finder, stamps_t *stamps)
{
    const sample_table_t *part = finder->part;
    for (uint32_t i = part->first; i < part->end && !finder->sample->date.title; i++) {
        const char *heading = finder->sample->headings.at[i];
        if (is_plain_heading(heading, WORDS_MINUTE) && words_are(heading, WORDS_MINUTE))
            stamps->minute = i;
    }
    for (uint32_t i = part->first; !finder->clocked && i < part->end && !finder->sample->date.title;
         i++) {
        const char *heading = finder->sample->headings.at[i];
        bool is_hour = is_plain_heading(heading, WORDS_HOUR);
        candidate_t found;
        bool fits = try_style(&part->rows, i, NUMERAL_HOUR, &found);
        const char *first = sample_cell(part->rows.at, i);
        if (finder->dated && *first && !first[strspn(first, "0123456789")] &&
            (is_hour ? stamps->minute == NONE : is_plain_heading(heading, WORDS_PERIOD)))
            stamps->count_s = length_of_counted(finder, i);
        if (stamps->count_s || (fits && (is_hour || (found.is_range && found.varies)))) {
            add_candidate(finder,
                          (candidate_t){{i, {NUMERAL_HOUR}}, .clocked = true, .varies = true});
            stamps->minute =
                found.is_range || stamps->count_s || !finder->dated ? NONE : stamps->minute;
            return;
        }
    }
    stamps->minute = NONE;
}

static void rank(candidate_t *candidate, const sample_t *sample, uint32_t named, const char *zone)
{
    const char *heading = sample->headings.at[candidate->column.index];
    zone_name_t stated = legend_zone(heading, &sample->notes);
    candidate->is_start = words_have(heading, WORDS_START);
    candidate->is_end = words_have(heading, WORDS_END) && !candidate->is_start;
    candidate->rank = 64 * (candidate->column.index == named) + 32 * candidate->varies +
                      16 * candidate->clocked + 8 * !words_have(heading, WORDS_EDITED) +
                      4 * candidate->with_offset +
                      (!*stated.name                            ? 1
                       : !zone || text_equal(zone, stated.name) ? 3
                                                                : 0);
}

static const candidate_t *best_of(const candidates_t *candidates, bool dated, bool is_end)
{
    const candidate_t *best = nullptr;
    vec_each (candidate, candidates)
        if (candidate->dated == dated && candidate->is_end == is_end &&
            (!best || candidate->rank > best->rank))
            best = candidate;
    return best;
}

static stamp_columns_t join(const candidate_t *date, const candidate_t *clock)
{
    stamp_columns_t columns = {{NONE}, {NONE}};
    if (date || clock)
        columns.main = (date ? date : clock)->column;
    if (date && clock && !date->clocked)
        columns.clock = clock->column;
    return columns;
}

static void choose_columns(stamps_t *stamps, const candidates_t *candidates)
{
    const candidate_t *date = best_of(candidates, true, false);
    const candidate_t *clock = best_of(candidates, false, false);
    const candidate_t *end_date = best_of(candidates, true, true);
    const candidate_t *end_clock = best_of(candidates, false, true);
    bool starts_clocked = clock || (date && date->clocked);
    bool ends_clocked = end_clock || (end_date && end_date->clocked);
    bool has_whole_days = date && date->is_start && date->has_clock && end_date;
    if ((ends_clocked && !starts_clocked && !has_whole_days) || (end_date && !date)) {
        stamps->headed = STAMP_END;
        date = end_date ? end_date : date;
        clock = end_clock ? end_clock : clock;
        end_date = end_clock = nullptr;
    }
    if (!stamps->headed && ((date && date->is_start) || (clock && clock->is_start)))
        stamps->headed = STAMP_START;
    stamps->start = join(date, clock);
    stamps->end = join(end_date, end_clock);
    stamps->dated = date != nullptr;
    stamps->clocked = clock || (date && date->clocked);
    stamps->with_offset = (date && date->with_offset) || (clock && clock->with_offset);
}

static bool is_plausible(const int64_t span[2])
{
    return span[1] - span[0] <= 12 * DAY;
}

/* A day above 12 settles it. Failing that, dates with dots have the day first, and so have those
 * that are neighbours when read so but months apart when read otherwise. */
static bool settle_order(stamps_t *stamps, const sample_t *sample, table_t *table, err_t *err)
{
    const stamp_column_t *column = &stamps->start.main;
    int64_t spans[2][2] = {{INT64_MAX, 0}, {INT64_MAX, 0}};
    char doubtful[64] = "";
    place_t place = {};
    bool dotted = false;
    table_rewind(table);
    while (table_next(table)) {
        datetime_t from, to;
        const char *cell =
            sample->date.title ? sample->date.title : table_cell(table, column->index);
        if (table->place.line < sample->first_line ||
            !datetime_parse(cell, column->style, &from, &to) || !from.either_order)
            continue;
        if (from.day > 12 || from.month > 12) {
            stamps->order = from.day > 12 ? ORDER_DAY_FIRST : ORDER_MONTH_FIRST;
            return true;
        }
        if (from.day != from.month && !*doubtful) {
            snprintf(doubtful, sizeof doubtful, "%s", cell);
            place = table->place;
        }
        dotted = from.dotted;
        for (int i = 0; i < 2; i++) {
            int64_t local = 0;
            datetime_local(&from, i ? ORDER_MONTH_FIRST : ORDER_DAY_FIRST, &local);
            spans[i][0] = MIN(spans[i][0], local - from.second);
            spans[i][1] = MAX(spans[i][1], local - from.second);
        }
    }
    if (table_failed(table))
        return false;
    stamps->order = ORDER_DAY_FIRST;
    if (!*doubtful || dotted || publishers_find(&sample->notes, &sample->headings)->day_first)
        return true;
    bool daily_at_least = stamps->clocked || sample->headings.n > 24;
    if (daily_at_least && is_plausible(spans[0]) != is_plausible(spans[1])) {
        stamps->order = is_plausible(spans[0]) ? ORDER_DAY_FIRST : ORDER_MONTH_FIRST;
        return true;
    }
    return err_at(
        err, place,
        "'%s' may have the day first or the month first; say which with 'dates: day-first' "
        "or 'dates: month-first' (--dates)",
        doubtful);
}

static bool has_either_order(const stamps_t *stamps, const sample_table_t *part)
{
    const stamp_column_t *column = &stamps->start.main;
    datetime_t from, to;
    vec_each (row, &part->rows)
        if (datetime_parse(stamps->date.title ? stamps->date.title
                                              : sample_cell(row, column->index),
                           column->style, &from, &to) &&
            from.either_order)
            return true;
    return false;
}

static void note_column(stamps_t *stamps, const sample_t *sample, bool *is_time, uint32_t column)
{
    if (column >= sample->headings.n || stamps->date.title)
        return;
    is_time[column] = true;
    stamps->width = MAX(stamps->width, column + 1);
}

bool stamps_detect(stamps_t *stamps, const sample_t *sample, const sample_table_t *part,
                   table_t *table, const series_spec_t *spec, bool *is_time, err_t *err)
{
    *stamps = (stamps_t){.date = sample->date, .minute = NONE, .order = spec->dates};
    uint32_t named = spec->time ? sample_column(sample, spec->time) : NONE;
    finder_t finder = {sample, part, table, named};
    bool fits = sample->date.day == NONE ||
                (MAX(sample->date.day, sample->date.month) < sample->headings.n &&
                 (sample->date.year == NONE || sample->date.year < sample->headings.n));
    if (fits) {
        find_candidates(&finder);
        stamps->carries_date = find_carried_date(&finder);
        find_hours(&finder, stamps);
    }
    vec_each (candidate, &finder.candidates) {
        rank(candidate, sample, named, spec->zone);
        note_column(stamps, sample, is_time, candidate->column.index);
    }
    const uint32_t others[] = {stamps->date.year, stamps->date.month, stamps->minute};
    for (size_t i = 0; i < COUNT(others); i++)
        note_column(stamps, sample, is_time, others[i]);
    stamps->yearless = stamps->date.day != NONE && stamps->date.year == NONE;
    choose_columns(stamps, &finder.candidates);
    vec_free(&finder.candidates);
    if (stamps->start.clock.index == NONE)
        stamps->count_s = 0;

    place_t place = {table->place.file, part->rows.at[0].line};
    if (stamps->start.main.index == NONE)
        return err_at(err, place,
                      "no column of times was found; if one holds them as plain numbers, name it "
                      "with 'time' (--time)");
    if (spec->time &&
        (named == NONE || (named != stamps->start.main.index &&
                           named != stamps->start.clock.index && named != stamps->end.main.index)))
        return err_at(err, place, "there is no column of times named '%s'", spec->time);
    return stamps->order || !has_either_order(stamps, part) ||
           settle_order(stamps, sample, table, err);
}
