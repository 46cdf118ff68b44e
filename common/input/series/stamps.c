#include "common/input/series/stamps.h"

#include "common/base/text.h"
#include "common/input/series/legend.h"

enum { LONGEST_INTERVAL = 20 * 366 * DAY };

static const char *const time_words[] = {
    "time", "timestamp", "date", "datetime", "datum", "zeit", "zeitstempel", "epoch",
    "unix", "ts",        "utc",  "start",    "end",   "day",  "tag",         NULL};
static const char *const end_words[] = {"end",      "ending",  "endtime", "enddate", "to",
                                        "until",    "till",    "stop",    "bis",     "ende",
                                        "enddatum", "endzeit", "fin",     "tot",     NULL};
static const char *const start_words[] = {"start", "from", "von", "begin", "beginning", NULL};
static const char *const hour_words[] = {"hour", "hr", "he", "stunde", "heure", "hora", NULL};

/* A column of times, as the sample shows it. */
typedef struct {
    stamp_column_t column;
    bool dated, clocked, with_offset, varies, is_start, is_end;
    int rank; /* the highest is used */
} candidate_t;

typedef VEC(candidate_t) candidates_t;

static bool try_style(const sample_t *sample, uint32_t index, numeral_t numeral, candidate_t *found)
{
    *found = (candidate_t){.column = {index, {numeral}}};
    size_t hits = 0, misses = 0, new_offsets = 0;
    int32_t offset = 0;
    vec_each (row, &sample->rows) {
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
        found->varies |= !text_equal(cell, sample_cell(sample->rows.at, index));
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

static bool try_numerals(const sample_t *sample, uint32_t index, bool named, candidate_t *found)
{
    named |= legend_has_word(sample->headings.at[index], time_words);
    if (try_style(sample, index, NUMERAL_COMPACT, found) ||
        try_style(sample, index, NUMERAL_UNIX, found))
        return named || found->varies;
    return named && try_style(sample, index, NUMERAL_SERIAL, found);
}

static void find_candidates(const sample_t *sample, uint32_t named, candidates_t *candidates)
{
    bool dated = false;
    bool clocked = false;
    candidate_t found;
    for (uint32_t i = 0; i < sample->headings.n; i++) {
        if (try_style(sample, i, NUMERAL_NONE, &found)) {
            vec_push(candidates, found);
            dated |= found.dated;
            clocked |= found.clocked;
        }
    }
    for (uint32_t i = 0; i < sample->headings.n; i++) {
        /* Beside a date in words, only a heading makes a time of a number. */
        bool headed = i == named || legend_has_word(sample->headings.at[i], time_words);
        if ((!dated || headed) && try_numerals(sample, i, i == named, &found)) {
            vec_push(candidates, found);
            dated = true;
            clocked |= found.clocked;
        }
    }
    for (uint32_t i = 0; !clocked && i < sample->headings.n; i++) {
        const char *heading = sample->headings.at[i];
        if (legend_has_word(heading, hour_words) && !strpbrk(heading, "0123456789") &&
            !legend_unit_in(heading).measure && try_style(sample, i, NUMERAL_HOUR, &found)) {
            vec_push(candidates, found);
            clocked = true;
        }
    }
}

static void rank(candidate_t *candidate, const sample_t *sample, uint32_t named, const char *zone)
{
    const char *heading = sample->headings.at[candidate->column.index];
    zone_name_t stated = legend_zone(heading, &sample->notes);
    candidate->is_start = legend_has_word(heading, start_words);
    candidate->is_end = legend_has_word(heading, end_words) && !candidate->is_start;
    candidate->rank = 32 * (candidate->column.index == named) + 16 * candidate->varies +
                      8 * candidate->clocked + 4 * candidate->with_offset +
                      2 * (zone && text_equal(zone, stated.name)) + (*stated.name != '\0');
}

static const candidate_t *best_of(const candidates_t *candidates, bool dated, bool is_end)
{
    const candidate_t *best = NULL;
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
    stamps->headed_as_end = (ends_clocked && !starts_clocked) || (end_date && !date);
    if (stamps->headed_as_end) {
        date = end_date ? end_date : date;
        clock = end_clock ? end_clock : clock;
        end_date = end_clock = NULL;
    }
    stamps->headed_as_start = (date && date->is_start) || (clock && clock->is_start);
    stamps->start = join(date, clock);
    stamps->end = join(end_date, end_clock);
    stamps->dated = date != NULL;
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
    place_t place = {0};
    bool dotted = false;
    table_rewind(table);
    while (table_next(table)) {
        datetime_t from, to;
        const char *cell = table_cell(table, column->index);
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
    if (!*doubtful || dotted)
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

static bool has_either_order(const stamps_t *stamps, const sample_t *sample)
{
    const stamp_column_t *column = &stamps->start.main;
    datetime_t from, to;
    vec_each (row, &sample->rows)
        if (datetime_parse(sample_cell(row, column->index), column->style, &from, &to) &&
            from.either_order)
            return true;
    return false;
}

bool stamps_detect(stamps_t *stamps, const sample_t *sample, table_t *table,
                   const series_spec_t *spec, err_t *err)
{
    *stamps = (stamps_t){.order = spec->dates};
    uint32_t named = spec->time ? sample_column(sample, spec->time) : NONE;
    candidates_t candidates = {0};
    find_candidates(sample, named, &candidates);
    vec_each (candidate, &candidates) {
        rank(candidate, sample, named, spec->zone);
        vec_push(&stamps->columns, candidate->column.index);
    }
    choose_columns(stamps, &candidates);
    vec_free(&candidates);

    place_t place = {table->place.file, sample->rows.at[0].line};
    if (stamps->start.main.index == NONE)
        return err_at(err, place,
                      "no column of times was found; if one holds them as plain numbers, name it "
                      "with 'time' (--time)");
    if (spec->time &&
        (named == NONE || (named != stamps->start.main.index &&
                           named != stamps->start.clock.index && named != stamps->end.main.index)))
        return err_at(err, place, "there is no column of times named '%s'", spec->time);
    return stamps->order || !has_either_order(stamps, sample) ||
           settle_order(stamps, sample, table, err);
}

static void take_clock(datetime_t *time, const datetime_t *clock)
{
    time->second = clock->second;
    time->has_clock = true;
    if (clock->has_offset) {
        time->has_offset = true;
        time->offset = clock->offset;
    }
}

static bool read_columns(const stamp_columns_t *columns, table_t *table, datetime_t *from,
                         datetime_t *to)
{
    if (!datetime_parse(table_cell(table, columns->main.index), columns->main.style, from, to))
        return false;
    if (columns->clock.index == NONE)
        return true;
    datetime_t clock;
    if (!datetime_parse(table_cell(table, columns->clock.index), columns->clock.style, &clock, to))
        return false;
    take_clock(from, &clock);
    return true;
}

/* An end may be written as the last second or minute before it: 00:14:59, 00:59. */
static int64_t whole_length(int64_t length)
{
    return length % MINUTE == MINUTE - 1                                ? length + 1
           : length % (5 * MINUTE) == 4 * MINUTE && length > 5 * MINUTE ? length + MINUTE
                                                                        : length;
}

bool stamps_read(const stamps_t *stamps, table_t *table, row_time_t *time)
{
    datetime_t from, to, unused;
    int64_t start = 0;
    int64_t end = 0;
    if (!read_columns(&stamps->start, table, &from, &to) || from.has_date != stamps->dated ||
        (from.either_order && !stamps->order) || !datetime_local(&from, stamps->order, &start))
        return false;
    *time =
        (row_time_t){.at = start - from.offset, .absolute = from.has_offset, .second = from.second};
    if (stamps->end.main.index != NONE && !read_columns(&stamps->end, table, &to, &unused))
        return true;
    if ((!to.has_date && !to.has_clock) || !datetime_local(&to, stamps->order, &end))
        return true;
    if (!to.has_date) {
        end += start - from.second;
        end += end < start - HOUR || to.second == 0 ? DAY : 0; /* the clocks may go back an hour */
    }
    int64_t length = end - start - (from.has_offset && to.has_offset ? to.offset - from.offset : 0);
    /* Days alone may name the last one rather than the one after it. */
    bool doubtful = !from.has_clock && !to.has_clock;
    time->has_end = !doubtful && length >= -HOUR && length <= LONGEST_INTERVAL;
    time->length = time->has_end ? (int32_t)whole_length(length) : 0;
    return true;
}

void stamps_free(stamps_t *stamps)
{
    vec_free(&stamps->columns);
}
