#include "common/input/series/rows.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/series/cells.h"
#include "common/input/series/counted.h"
#include "common/input/series/names.h"
#include "common/input/series/row_time.h"

enum {
    MARGIN = 2 * HOUR, /* around the period; a series with longer steps is read again, whole */
    MOST_NOTES_BELOW = 100,
    STEADY_ROWS = 3,
};

/* One section, as it is read. */
typedef struct {
    uint32_t number;
    const file_section_t *section;
    stamp_span_t *span;
    uint32_t group; /* of its last row */
    carried_date_t date;
    counted_t counted;
} cursor_t;

typedef struct {
    recording_t *recording;
    const layout_t *layout;
    table_t *table;
    const map_t *wanted;
    int64_t from, to; /* between which values are kept */
    cell_reader_t cells;
    cursor_t *cursors;
    bytes_t key;
    map_t group_keys;
    size_t notes_above;
    size_t timeless, timeless_below; /* rows: within the table, and since its last one */
    int timeless_line;
    char timeless_text[64];
} reader_t;

static const char *label_of(const reader_t *reader, const cursor_t *cursor, size_t label)
{
    uint32_t column = reader->layout->labels.at[label].index;
    return section_has(cursor->section, column) ? table_cell(reader->table, column) : "";
}

static void add_group(reader_t *reader, cursor_t *cursor)
{
    recording_t *recording = reader->recording;
    const layout_t *layout = reader->layout;
    const char **labels = arena_new(&recording->arena, const char *, layout->labels.n + 1);
    for (size_t i = 0; i < layout->labels.n; i++)
        labels[i] = arena_text(&recording->arena, label_of(reader, cursor, i));
    cursor->group = (uint32_t)recording->groups.n;
    vec_push(&recording->groups, (group_t){labels, cursor->number});
    vec_each (column, &cursor->section->values) {
        track_t track = {nullptr, layout->values.at[*column].heading, cursor->group, *column, NONE};
        if (names_may_mean(recording, reader->wanted, &track))
            vec_push(
                &vec_last(&recording->groups)->wanted,
                (wanted_track_t){(uint32_t)recording->tracks.n, layout->values.at[*column].index});
        vec_push(&recording->tracks, track);
    }
}

ALWAYS_INLINE bool is_in_group(const reader_t *reader, const cursor_t *cursor, uint32_t number)
{
    const group_t *group = &reader->recording->groups.at[number];
    if (group->section != cursor->number)
        return false;
    for (size_t i = 0; i < reader->layout->labels.n; i++)
        if (!text_equal(group->labels[i], label_of(reader, cursor, i)))
            return false;
    return true;
}

/* Long tables are sorted by series or by time, so the group is mostly the last one or the next.
 * Trying those first nearly doubles their speed. */
static bool find_group(reader_t *reader, cursor_t *cursor)
{
    recording_t *recording = reader->recording;
    for (uint32_t end = cursor->group + 2; cursor->group < MIN(end, recording->groups.n);
         cursor->group++)
        if (is_in_group(reader, cursor, cursor->group))
            return true;
    reader->key.n = 0;
    text_append(&reader->key, "%u", cursor->number);
    for (size_t i = 0; i < reader->layout->labels.n; i++) {
        const char *label = label_of(reader, cursor, i);
        vec_push(&reader->key, '\n');
        bytes_append(&reader->key, label, strlen(label));
    }
    vec_push(&reader->key, '\0');
    const char *key = (const char *)reader->key.at;
    cursor->group = map_get(&reader->group_keys, key);
    if (cursor->group != NONE)
        return true;
    if (MAX(recording->tracks.n + cursor->section->values.n, recording->groups.n) > LIMIT_COLUMNS)
        return err_at(recording->err, reader->table->place, "the file has more than %d series",
                      LIMIT_COLUMNS);
    add_group(reader, cursor);
    map_put(&reader->group_keys, arena_text(&recording->arena, key), cursor->group);
    return true;
}

/* Some files stamp the end of a day 00:00, and give it that day's date. */
static bool ends_own_day(const stamp_span_t *span, const time_axis_t *axis, const row_time_t *time)
{
    const axis_run_t *run = axis->n ? vec_last(axis) : nullptr;
    return run && !span->has_0h && !time->has_end && run->count >= STEADY_ROWS &&
           run->stride <= HOUR && run->first.at + run->count * run->stride == time->at + DAY;
}

static void widen_span(stamp_span_t *span, const row_time_t *time, uint32_t group)
{
    span->has_0h |= time->second == 0;
    span->has_24h |= time->second == DAY;
    if (time->at > span->last.at || span->group == NONE)
        span->last = *time;
    if (time->at < span->first.at || span->group == NONE) {
        span->first = *time;
        span->group = group;
    }
}

/* `column` is as for cells_keep. */
static void take_stamp(reader_t *reader, const cursor_t *cursor, row_time_t time, uint32_t column)
{
    recording_t *recording = reader->recording;
    group_t *group = &recording->groups.at[cursor->group];
    if (time.second == 0 && ends_own_day(cursor->span, &group->axis, &time)) {
        time.at += DAY;
        time.second = DAY;
    }
    widen_span(cursor->span, &time, cursor->group);
    /* No zone is a day from UTC, so only near the period's edges does the offset matter. */
    bool is_near_edge =
        !time.absolute && (time.at - DAY < reader->from || time.at + DAY > reader->to);
    int64_t near = is_near_edge ? time.at - zone_offset(&recording->zone, time.at) : time.at;
    bool kept = group->wanted.n && near >= reader->from && near <= reader->to;
    axis_add(&group->axis, &time, reader->table->place.line, kept);
    if (kept)
        cells_keep(&reader->cells, group, column);
}

static bool take_counted(reader_t *reader, cursor_t *cursor, row_time_t time, int count,
                         int length_s, uint32_t column)
{
    const indices_t *values = &cursor->section->values;
    uint32_t shown = column != NONE || values->n == 0
                         ? column
                         : reader->layout->values.at[*vec_last(values)].index;
    counted_place_t place = counted_place(&cursor->counted, &time, count, length_s,
                                          shown == NONE ? "" : table_cell(reader->table, shown));
    if (place == COUNTED_PLACED)
        take_stamp(reader, cursor, time, column);
    return place != COUNTED_NO_SUCH ||
           err_at(reader->recording->err, reader->table->place,
                  "there is a value for %s %d, but that day has %lld hours in %s; give the file's "
                  "'zone' (--zone)",
                  length_s == HOUR ? "hour" : "interval", count,
                  (long long)(cursor->counted.day_s / HOUR), reader->recording->zone_name.name);
}

static bool take_day(reader_t *reader, cursor_t *cursor, const row_time_t *day)
{
    vec_each (column, &reader->layout->day_columns) {
        row_time_t time = {day->at + column->second, day->absolute, column->length != 0,
                           column->length, column->second};
        if (column->count &&
            !take_counted(reader, cursor, time, column->count, column->length, column->index))
            return false;
        if (!column->count &&
            !(column->is_repeat && number_is_missing(table_cell(reader->table, column->index))))
            take_stamp(reader, cursor, time, column->index);
    }
    return true;
}

/* Files that were joined repeat their header. Another header begins another table. */
static bool check_header(reader_t *reader)
{
    const sample_row_t *header = &reader->layout->sample.header;
    for (size_t i = 0; i < header->n; i++)
        if (!text_equal(table_cell(reader->table, i), header->cells[i]))
            return err_at(
                reader->recording->err, reader->table->place,
                "a second table begins here, with other columns; give it a file of its own");
    vec_push(&reader->recording->header_lines, reader->table->place.line);
    return true;
}

/* Whether a row without a time is one of data all the same: its cell is much like a time, or it has
 * the labels of the row before. */
static bool is_damaged_data(reader_t *reader, const char *cell)
{
    const char *after_digits = cell;
    while (*after_digits >= '0' && *after_digits <= '9')
        after_digits++;
    return (after_digits > cell && strchr("-/.:", *after_digits)) ||
           (*cell && reader->layout->labels.n &&
            reader->cursors->group < reader->recording->groups.n &&
            is_in_group(reader, reader->cursors, reader->cursors->group));
}

/* Rows without a time are notes if no data follows them. */
static bool take_timeless(reader_t *reader)
{
    recording_t *recording = reader->recording;
    sample_t *sample = &recording->layout.sample;
    uint32_t column = layout_stamps(reader->layout)->start.main.index;
    const char *cell = table_cell(reader->table, column);
    if (*cell && text_equal(cell, sample_cell(&sample->header, column)) &&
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

static bool take_section(reader_t *reader, cursor_t *cursor, const row_time_t *time)
{
    const file_section_t *section = cursor->section;
    if (section->sparse != NONE && number_is_missing(table_cell(reader->table, section->sparse)))
        return true;
    if (!find_group(reader, cursor))
        return false;
    int count_s = section->stamps.count_s;
    if (reader->layout->shape == SHAPE_DAYS)
        return take_day(reader, cursor, time);
    if (count_s)
        return take_counted(reader, cursor, *time, time->second / count_s, count_s, NONE);
    take_stamp(reader, cursor, *time, NONE);
    return true;
}

static bool take_row(reader_t *reader)
{
    const char *first = table_cell(reader->table, 0);
    bool has_time = false;
    for (size_t i = 0; i < reader->layout->sections.n; i++) {
        cursor_t *cursor = &reader->cursors[i];
        row_time_t time;
        if (!row_time_next(&cursor->date, &cursor->section->stamps, reader->table, &time))
            continue;
        if (*first == '#' && (first[1] == ' ' || !first[1]))
            return true;
        has_time = true;
        if (!take_section(reader, cursor, &time))
            return false;
    }
    if (!has_time)
        return take_timeless(reader);
    reader->timeless += reader->timeless_below;
    reader->timeless_below = 0;
    return true;
}

static reader_t new_reader(recording_t *recording, const map_t *wanted)
{
    const layout_t *layout = &recording->layout;
    const timing_t *time = recording->time;
    bool bounded =
        recording->only_period && layout_stamps(layout)->dated && !layout_stamps(layout)->yearless;
    reader_t reader = {
        .recording = recording,
        .layout = layout,
        .table = &recording->table,
        .wanted = wanted,
        .from = bounded ? time->start - MARGIN : INT64_MIN,
        .to = bounded ? timing_slot_start(time, time->slots) + MARGIN : INT64_MAX,
        .cursors = mem_new(cursor_t, layout->sections.n),
        .notes_above = layout->sample.notes.n,
    };
    reader.cells =
        cells_reader(recording, bounded && !time->open_ended ? reader.to - reader.from : 0);
    for (uint32_t i = 0; i < layout->sections.n; i++) {
        static const zone_t utc = {};
        const file_section_t *section = &layout->sections.at[i];
        recording->spans[i] = (stamp_span_t){.group = NONE};
        reader.cursors[i] =
            (cursor_t){i, section, &recording->spans[i],
                       .counted = {section->stamps.yearless ? &utc : &recording->zone,
                                   recording->counts_through}};
    }
    return reader;
}

bool rows_read(recording_t *recording, const map_t *wanted)
{
    reader_t reader = new_reader(recording, wanted);
    bool ok = true;
    table_rewind(reader.table);
    while (ok && table_next(reader.table))
        if (reader.table->place.line >= reader.layout->sample.first_line)
            ok = take_row(&reader);
    bool was_through = recording->counts_through;
    for (size_t i = 0; i < reader.layout->sections.n; i++)
        recording->counts_through |= counted_was_wrong(&reader.cursors[i].counted);
    if (ok && reader.timeless && recording->is_official)
        ok = err_at(recording->err, (place_t){recording->path, reader.timeless_line},
                    "'%s' is not a time like the others", reader.timeless_text);
    if (ok && reader.timeless && was_through == recording->counts_through)
        log_warning(
            "%s:%d: '%s' is not a time like the others, so the row is left out (%zu in all)",
            recording->path, reader.timeless_line, reader.timeless_text, reader.timeless);
    free(reader.cursors);
    vec_free(&reader.key);
    map_free(&reader.group_keys);
    return ok && !table_failed(reader.table);
}
