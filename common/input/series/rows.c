#include "common/input/series/rows.h"

#include <math.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/series/names.h"

enum {
    MARGIN = 2 * HOUR, /* around the period; a series with longer steps is read again, whole */
    MOST_BAD_CELLS = 32,
    MOST_NOTES_BELOW = 100,
};

typedef struct {
    recording_t *recording;
    const layout_t *layout;
    table_t *table;
    const map_t *wanted;
    int64_t from, to; /* between which values are kept */
    char plain_mark;  /* of a number without quotes, or 0 if that can have none */
    bytes_t key;
    map_t group_keys;
    uint32_t group; /* of the last row */
    size_t notes_above;
    size_t timeless, timeless_below; /* rows: within the table, and since its last one */
    int timeless_line;
    char timeless_text[64];
    bool saw_0h, saw_24h;
} reader_t;

static void add_group(reader_t *reader)
{
    recording_t *recording = reader->recording;
    const layout_t *layout = reader->layout;
    group_t group = {.labels = arena_new(&recording->arena, const char *, layout->labels.n + 1),
                     .first_track = (uint32_t)recording->tracks.n};
    for (size_t i = 0; i < layout->labels.n; i++)
        group.labels[i] =
            arena_text(&recording->arena, table_cell(reader->table, layout->labels.at[i].index));
    reader->group = (uint32_t)recording->groups.n;
    for (uint32_t i = 0; i < layout->values.n; i++) {
        vec_push(&recording->tracks, (track_t){.group = reader->group, .column = i});
        if (names_may_mean(recording, reader->wanted, &group, i))
            vec_push(&group.wanted, i);
    }
    vec_push(&recording->groups, group);
}

static bool has_labels(reader_t *reader, size_t group)
{
    if (group >= reader->recording->groups.n)
        return false;
    const char **labels = reader->recording->groups.at[group].labels;
    for (size_t i = 0; i < reader->layout->labels.n; i++)
        if (!text_equal(labels[i], table_cell(reader->table, reader->layout->labels.at[i].index)))
            return false;
    return true;
}

/* Long tables are sorted by series or by time, so the group is mostly the last one or the next. */
static bool find_group(reader_t *reader)
{
    recording_t *recording = reader->recording;
    if (has_labels(reader, reader->group) || has_labels(reader, ++reader->group))
        return true;
    reader->key.n = 0;
    vec_each (label, &reader->layout->labels) {
        const char *cell = table_cell(reader->table, label->index);
        bytes_append(&reader->key, cell, strlen(cell));
        vec_push(&reader->key, '\n');
    }
    vec_push(&reader->key, '\0');
    const char *key = (const char *)reader->key.at;
    reader->group = map_get(&reader->group_keys, key);
    if (reader->group != NONE)
        return true;
    if (recording->tracks.n + reader->layout->values.n > LIMIT_COLUMNS)
        return err_at(recording->err, reader->table->place, "the file has more than %d series",
                      LIMIT_COLUMNS);
    add_group(reader);
    map_put(&reader->group_keys, arena_text(&recording->arena, key), reader->group);
    return true;
}

static char *cause_of(const reader_t *reader, const char *cell, bool too_wide)
{
    if (too_wide)
        return text_format("the row has more cells than the header%s",
                           reader->table->separator == ',' ? "; a decimal comma needs quotes" : "");
    if (!number_is_one(cell))
        return text_format("'%.60s' is not a number", cell);
    if (reader->layout->decimal)
        return text_format("'%s' does not have the decimal %s of the other numbers", cell,
                           spec_decimal_words[reader->layout->decimal]);
    return text_format("'%s' may have a decimal mark or a separator of thousands; say which with "
                       "'decimal: point' or 'decimal: comma' (--decimal)",
                       cell);
}

static double bad_value(reader_t *reader, cells_t *cells, const char *cell, bool too_wide)
{
    if (cells->bad.n < MOST_BAD_CELLS)
        vec_push(&cells->bad,
                 (struct bad_cell){cells->n, arena_adopt(&reader->recording->arena,
                                                         cause_of(reader, cell, too_wide))});
    return INFINITY;
}

static double parse_cell(reader_t *reader, cells_t *cells, uint32_t column)
{
    const char *cell = table_cell(reader->table, column);
    double value = 0;
    if (number_parse_cell(cell, reader->layout->decimal, reader->table->separator, &value))
        return value;
    return number_is_missing(cell) ? copysign(NAN, *cell ? 1 : -1)
                                   : bad_value(reader, cells, cell, false);
}

/* The cell that was kept last is in a row with too many. */
static void spoil(reader_t *reader, cells_t *cells)
{
    cells->n--;
    cells->bad.n -= cells->bad.n && vec_last(&cells->bad)->position == cells->n;
    cells->at[cells->n] = bad_value(reader, cells, "", true);
    cells->n++;
}

/* These arrays are most of the memory. They leap towards the length that the run's period and the
 * last step suggest, and beyond that grow by a quarter. */
static void make_room(const reader_t *reader, cells_t *cells)
{
    const time_axis_t *axis = &reader->recording->groups.at[reader->group].axis;
    int64_t step = llabs(vec_last(axis)->stride);
    bool known = step && reader->to != INT64_MAX && !reader->recording->time->open_ended;
    int64_t expected = known ? (reader->to - reader->from) / step + 1 : 0;
    int64_t had = cells->capacity;
    int64_t more = expected > had ? MIN(expected, 8 * had) : had + had / 4;
    cells->capacity = (uint32_t)MIN(more + 16, UINT32_MAX);
    cells->at = mem_resize(cells->at, cells->capacity, sizeof *cells->at);
}

static void keep(reader_t *reader, cells_t *cells, uint32_t column)
{
    const char *text = table_peek(reader->table, column);
    double value = 0;
    size_t length = text ? number_scan_plain(text, reader->plain_mark, &value) : 0;
    if (!length || !table_pass(reader->table, length))
        value = parse_cell(reader, cells, column);
    if (cells->n == cells->capacity)
        make_room(reader, cells);
    cells->at[cells->n++] = value;
    /* A wide table is written to more columns in turn than the processor can follow. */
    if (cells->n % 4 == 0 && cells->n + 8 < cells->capacity)
        __builtin_prefetch(&cells->at[cells->n + 8], 1);
}

/* `column` is that of the value in a row for a day, and otherwise NONE. */
static void take_stamp(reader_t *reader, const row_time_t *time, uint32_t column)
{
    recording_t *recording = reader->recording;
    group_t *group = &recording->groups.at[reader->group];
    reader->saw_0h |= time->second == 0;
    reader->saw_24h |= time->second == DAY;
    int64_t near = time->absolute ? time->at : time->at - zone_offset(&recording->zone, time->at);
    bool kept = group->wanted.n && near >= reader->from && near <= reader->to;
    axis_add(&group->axis, time, reader->table->place.line, kept);
    if (!kept)
        return;
    track_t *tracks = &recording->tracks.at[group->first_track];
    vec_each (wanted, &group->wanted)
        keep(reader, &tracks[*wanted].cells,
             column != NONE ? column : reader->layout->values.at[*wanted].index);
    if (table_filled_width(reader->table) > reader->layout->sample.headings.n)
        vec_each (wanted, &group->wanted)
            spoil(reader, &tracks[*wanted].cells);
}

static void take_day(reader_t *reader, const row_time_t *day)
{
    vec_each (column, &reader->layout->day_columns) {
        row_time_t time = {day->at + column->second, day->absolute, column->length != 0,
                           column->length, column->second};
        take_stamp(reader, &time, column->index);
    }
}

/* Files that were joined repeat their header. Another header begins another table. */
static bool check_header(reader_t *reader)
{
    const texts_t *headings = &reader->layout->sample.headings;
    for (size_t i = 0; i < headings->n; i++)
        if (!text_equal(table_cell(reader->table, i), headings->at[i]))
            return err_at(
                reader->recording->err, reader->table->place,
                "a second table begins here, with other columns; give it a file of its own");
    return true;
}

/* Whether a row without a time is one of data all the same: its cell is much like a time, or it has
 * the labels of the row before. */
static bool is_damaged_data(reader_t *reader, const char *cell)
{
    size_t digits = strspn(cell, "0123456789");
    return (digits && strchr("-/.:", cell[digits])) ||
           (*cell && reader->layout->labels.n && has_labels(reader, reader->group));
}

/* Rows without a time are notes if no data follows them. */
static bool take_timeless(reader_t *reader)
{
    recording_t *recording = reader->recording;
    sample_t *sample = &recording->layout.sample;
    uint32_t column = reader->layout->stamps.start.main.index;
    const char *cell = table_cell(reader->table, column);
    if (*cell && text_equal(cell, sample->headings.at[column]) &&
        table_filled_width(reader->table) > 1)
        return check_header(reader);
    if (sample->notes.n < reader->notes_above + MOST_NOTES_BELOW)
        sample_add_note(sample, reader->table, &recording->arena);
    if (*table_cell(reader->table, 0) == '#')
        return true;
    if (reader->timeless + reader->timeless_below++ == 0) {
        reader->timeless_line = reader->table->place.line;
        snprintf(reader->timeless_text, sizeof reader->timeless_text, "%s", cell);
    }
    if (recording->is_official && is_damaged_data(reader, cell))
        reader->timeless++;
    return true;
}

static bool take_row(reader_t *reader)
{
    row_time_t time;
    if (!stamps_read(&reader->layout->stamps, reader->table, &time))
        return take_timeless(reader);
    if (text_after(table_cell(reader->table, 0), "# ") ||
        text_equal(table_cell(reader->table, 0), "#"))
        return true;
    reader->timeless += reader->timeless_below;
    reader->timeless_below = 0;
    if (!find_group(reader))
        return false;
    if (reader->layout->shape == SHAPE_DAYS)
        take_day(reader, &time);
    else
        take_stamp(reader, &time, NONE);
    return true;
}

bool rows_read(recording_t *recording, const map_t *wanted)
{
    const timing_t *time = recording->time;
    bool bounded = recording->only_period && recording->layout.stamps.dated;
    char mark = number_plain_mark(recording->layout.decimal, recording->table.separator);
    reader_t reader = {
        .recording = recording,
        .layout = &recording->layout,
        .table = &recording->table,
        .wanted = wanted,
        .from = bounded ? time->start - MARGIN : INT64_MIN,
        .to = bounded ? timing_slot_start(time, time->slots) + MARGIN : INT64_MAX,
        .plain_mark = (char)(mark == recording->table.separator ? 0 : mark),
        .notes_above = recording->layout.sample.notes.n,
    };
    bool ok = true;
    table_rewind(reader.table);
    while (ok && table_next(reader.table))
        if (reader.table->place.line >= reader.layout->sample.first_line)
            ok = take_row(&reader);
    if (ok && reader.timeless && recording->is_official)
        ok = err_at(recording->err, (place_t){recording->path, reader.timeless_line},
                    "'%s' is not a time like the others", reader.timeless_text);
    if (ok && reader.timeless)
        log_warning(
            "%s:%d: '%s' is not a time like the others, so the row is left out (%zu in all)",
            recording->path, reader.timeless_line, reader.timeless_text, reader.timeless);
    recording->stamps_are_ends = reader.saw_24h && !reader.saw_0h;
    vec_free(&reader.key);
    map_free(&reader.group_keys);
    return ok && !table_failed(reader.table);
}
