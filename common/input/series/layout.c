#include "common/input/series/layout.h"

#include <strings.h>

#include "common/base/text.h"
#include "common/input/series/legend.h"

enum { LEAST_DAY_COLUMNS = 2 };

static const char *const id_words[] = {
    "id",     "lclid",  "meter",    "name",        "customer",  "household", "house",  "home",
    "site",   "series", "channel",  "participant", "building",  "user",      "mpan",   "nmi",
    "dataid", "ean",    "variable", "zähler",      "zählpunkt", "kunde",     "anlage", NULL};
static const char *const remark_words[] = {
    "status", "quality", "flag",      "flags",     "comment",  "comments",     "note", "notes",
    "remark", "remarks", "estimated", "bemerkung", "qualität", "interpolated", NULL};

bool layout_heading_identifies(const char *heading)
{
    return legend_has_word(heading, id_words);
}

/* What a column's cells in the sample are like. */
typedef struct {
    size_t numbers, texts, missing;
    bool whole, constant, counting, unique;
} contents_t;

static contents_t contents_of(const sample_t *sample, uint32_t column, number_votes_t *votes)
{
    contents_t contents = {
        .whole = true, .constant = true, .counting = sample->rows.n > 2, .unique = true};
    const char *before = NULL;
    double stride = 0;
    vec_each (row, &sample->rows) {
        const char *cell = sample_cell(row, column);
        bool number = number_is_one(cell);
        *(number                    ? &contents.numbers
          : number_is_missing(cell) ? &contents.missing
                                    : &contents.texts) += 1;
        if (number)
            number_vote(votes, cell);
        contents.whole &= number && !cell[strspn(cell, "0123456789")];
        contents.counting &= contents.whole;
        if (before && contents.counting) {
            double rise = strtod(cell, NULL) - strtod(before, NULL);
            contents.counting = rise > 0 && (stride == 0 || rise == stride);
            stride = rise;
        }
        contents.constant &= !before || text_equal(cell, before);
        for (const sample_row_t *earlier = sample->rows.at;
             !number && contents.unique && earlier < row; earlier++)
            contents.unique = !text_equal(cell, sample_cell(earlier, column));
        before = cell;
    }
    return contents;
}

static bool same_cell(const sample_row_t *a, const sample_row_t *b, uint32_t column)
{
    return text_equal(sample_cell(a, column), sample_cell(b, column));
}

/* Whether the first time comes again, as it does for each series of a long table. */
static bool first_time_repeats(const layout_t *layout)
{
    const sample_t *sample = &layout->sample;
    const stamp_columns_t *start = &layout->stamps.start;
    for (size_t i = 1; i < sample->rows.n; i++)
        if (same_cell(sample->rows.at, &sample->rows.at[i], start->main.index) &&
            same_cell(sample->rows.at, &sample->rows.at[i], start->clock.index))
            return true;
    return false;
}

/* The number in a heading such as 7, H7, hh_7 or Hour 7, or -1. */
static long interval_number(const char *heading)
{
    static const char *const prefixes[] = {"",     "h",      "hh",       "he",    "hr",
                                           "hour", "stunde", "interval", "period"};
    size_t letters = strcspn(heading, "0123456789 _");
    const char *digits = heading + letters + strspn(heading + letters, " _");
    if (!*digits || digits[strspn(digits, "0123456789")])
        return -1;
    for (size_t i = 0; i < COUNT(prefixes); i++)
        if (strlen(prefixes[i]) == letters && strncasecmp(heading, prefixes[i], letters) == 0)
            return strtol(digits, NULL, 10);
    return -1;
}

static void find_numbered_columns(layout_t *layout)
{
    const texts_t *headings = &layout->sample.headings;
    long first = 0;
    for (uint32_t i = 0; layout->sample.headed && i < headings->n; i++) {
        long number = interval_number(headings->at[i]);
        first = layout->day_columns.n == 0 && number == 1 ? 1 : first;
        if (number == first + (long)layout->day_columns.n)
            vec_push(&layout->day_columns, (day_column_t){i});
    }
    int count = (int)layout->day_columns.n;
    if (count != 24 && count != 48 && count != 96 && count != 288)
        layout->day_columns.n = 0;
    for (int i = 0; i < (int)layout->day_columns.n; i++) {
        layout->day_columns.at[i].length = DAY / count;
        layout->day_columns.at[i].second = i * (DAY / count);
    }
}

static void find_day_columns(layout_t *layout)
{
    const texts_t *headings = &layout->sample.headings;
    for (uint32_t i = 0; i < headings->n; i++) {
        datetime_t from, to;
        if (!datetime_parse(headings->at[i], (datetime_style_t){0}, &from, &to) || from.has_date)
            continue;
        day_column_t column = {i, from.second};
        if (to.has_clock)
            column.length = (to.second - from.second + DAY - 1) % DAY + 1;
        /* Past midnight it is the next day; the repeated hour of autumn goes back less far. */
        if (layout->day_columns.n && column.second < vec_last(&layout->day_columns)->second - HOUR)
            column.second += DAY;
        vec_push(&layout->day_columns, column);
    }
    if (layout->day_columns.n < LEAST_DAY_COLUMNS) {
        layout->day_columns.n = 0;
        find_numbered_columns(layout);
    }
}

typedef struct {
    layout_t *layout;
    const series_spec_t *spec;
    const map_t *wanted;
    uint32_t named_id;
    bool times_repeat;
    size_t candidates; /* columns that are not times */
    number_votes_t votes;
} sorter_t;

/* Meters are often numbered. Such a column shows by its heading, or by standing before the time
 * with the same number in each row. */
static bool is_numbered_label(const sorter_t *sorter, uint32_t column, const contents_t *contents)
{
    const layout_t *layout = sorter->layout;
    const char *heading = layout->sample.headings.at[column];
    if (!contents->whole || legend_unit_in(heading).measure ||
        map_get(sorter->wanted, heading) != NONE)
        return false;
    if (layout->shape == SHAPE_DAYS)
        return legend_has_word(heading, id_words) || column == 0;
    bool labelled = layout->labels.n > 0;
    if (sorter->candidates < 2 || column + 1 == layout->sample.headings.n || layout->values.n)
        return false;
    if (legend_has_word(heading, id_words) && !strpbrk(heading, "0123456789"))
        return sorter->times_repeat
                   ? !contents->constant || !labelled
                   : contents->constant &&
                         (column < layout->stamps.start.main.index ||
                          legend_has_word(heading, (const char *const[]){"id", NULL}));
    return !labelled && sorter->candidates == 2 && !contents->counting &&
           column < layout->stamps.start.main.index && (contents->constant || sorter->times_repeat);
}

static void sort_column(sorter_t *sorter, uint32_t column)
{
    layout_t *layout = sorter->layout;
    const char *heading = layout->sample.headings.at[column];
    number_votes_t votes = {0};
    contents_t contents = contents_of(&layout->sample, column, &votes);
    bool asked_for = map_get(sorter->wanted, heading) != NONE;
    bool text = contents.texts > contents.numbers && !asked_for;
    bool may_label = sorter->spec->shape != SHAPE_COLUMNS;
    if (column == sorter->named_id || (may_label && is_numbered_label(sorter, column, &contents))) {
        vec_push(&layout->labels, (label_column_t){column, true});
    } else if (!asked_for && (text || contents.whole || !contents.numbers) &&
               !legend_unit_in(heading).measure && legend_has_word(heading, remark_words)) {
        return;
    } else if (text) {
        bool free_text = contents.missing ||
                         (contents.unique && !sorter->times_repeat && layout->sample.rows.n > 1);
        bool identifies = legend_has_word(heading, id_words);
        if (may_label && (identifies || !free_text))
            vec_push(&layout->labels, (label_column_t){column, identifies});
    } else if (layout->shape != SHAPE_DAYS && (*heading || contents.numbers)) {
        bool counter = contents.counting && column < layout->stamps.start.main.index &&
                       sorter->candidates > 1 && !legend_unit_in(heading).measure;
        vec_push(&layout->values, (value_column_t){column, heading, counter});
        sorter->votes.points += votes.points;
        sorter->votes.commas += votes.commas;
    }
}

static void sort_columns(sorter_t *sorter)
{
    layout_t *layout = sorter->layout;
    size_t width = layout->sample.headings.n;
    bool *taken = mem_new(bool, width);
    vec_each (column, &layout->stamps.columns)
        taken[*column] = true;
    vec_each (column, &layout->day_columns)
        taken[column->index] = true;
    for (uint32_t i = 0; i < width; i++)
        sorter->candidates += !taken[i];
    for (uint32_t i = 0; i < width; i++)
        if (!taken[i])
            sort_column(sorter, i);
    free(taken);
    if (layout->shape == SHAPE_DAYS)
        vec_push(&layout->values, (value_column_t){NONE, ""});
}

/* Reads on until a number shows its decimal mark. Between bare commas, it can only be a point. */
static void seek_decimal_mark(layout_t *layout, table_t *table, number_votes_t *votes)
{
    bool quoted = false;
    table_rewind(table);
    for (size_t rows = 0; !number_mark(votes) && table_next(table);) {
        if (table->place.line < layout->sample.first_line)
            continue;
        quoted |= table->quoted;
        if (table->separator == ',' && !quoted && ++rows > layout->sample.rows.n)
            return;
        row_time_t time;
        if (!stamps_read(&layout->stamps, table, &time))
            continue;
        vec_each (column, &layout->day_columns)
            number_vote(votes, table_cell(table, column->index));
        for (size_t i = 0; layout->shape != SHAPE_DAYS && i < layout->values.n; i++)
            number_vote(votes, table_cell(table, layout->values.at[i].index));
    }
}

bool layout_detect(layout_t *layout, table_t *table, const series_spec_t *spec, const map_t *wanted,
                   arena_t *arena, err_t *err)
{
    *layout = (layout_t){0};
    const sample_t *sample = &layout->sample;
    if (!sample_read(&layout->sample, table, arena, err) ||
        !stamps_detect(&layout->stamps, sample, table, spec, err))
        return false;
    place_t place = {table->place.file, sample->rows.at[0].line};
    if (!layout->stamps.clocked && (spec->shape == SHAPE_UNKNOWN || spec->shape == SHAPE_DAYS))
        find_day_columns(layout);
    if (layout->day_columns.n)
        layout->shape = SHAPE_DAYS;
    else if (spec->shape == SHAPE_DAYS)
        return err_at(err, place, "a row for each day needs a date, and times of day as headings");

    sorter_t sorter = {layout, spec, wanted, spec->id ? sample_column(sample, spec->id) : NONE,
                       first_time_repeats(layout)};
    if (spec->id && sorter.named_id == NONE)
        return err_at(
            err, (place_t){place.file, 0}, "there is no column '%s'; %s", spec->id,
            text_hint(spec->id, sample->headings.at, sample->headings.n, sizeof(char *)).text);
    sort_columns(&sorter);
    if (layout->values.n == 0)
        return err_at(err, place, "no column of numbers was found beside the times");
    if (layout->labels.n == 0 && spec->shape == SHAPE_LONG)
        return err_at(err, place, "name the column that tells the series apart with 'id' (--id)");
    if (layout->shape != SHAPE_DAYS)
        layout->shape = layout->labels.n ? SHAPE_LONG : SHAPE_COLUMNS;
    if (!spec->decimal && !number_mark(&sorter.votes))
        seek_decimal_mark(layout, table, &sorter.votes);
    layout->decimal = spec->decimal ? (decimal_mark_t)spec->decimal : number_mark(&sorter.votes);
    return !table_failed(table);
}

void layout_free(layout_t *layout)
{
    sample_free(&layout->sample);
    stamps_free(&layout->stamps);
    vec_free(&layout->labels);
    vec_free(&layout->values);
    vec_free(&layout->day_columns);
}
