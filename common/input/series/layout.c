#include "common/input/series/layout.h"

#include "common/base/text.h"
#include "common/input/series/columns.h"
#include "common/input/series/row_time.h"
#include "common/input/series/sections.h"

static bool find_sections(layout_t *layout, table_t *table, const series_spec_t *spec,
                          bool *is_time, err_t *err)
{
    const sample_t *sample = &layout->sample;
    sample_tables_t parts =
        sections_find(sample, spec->time || sample->date.day != NONE || sample->date.title);
    bool ok = true;
    for (uint32_t i = 0; i < parts.n; i++) {
        file_section_t section = {parts.at[i], .sparse = NONE, .parent = i};
        ok = ok && stamps_detect(&section.stamps, sample, &section.part, table, spec, is_time, err);
        vec_push(&layout->sections, section);
    }
    vec_free(&parts);
    return ok;
}

/* 25 numbered columns may also be those of 25 meters. A 25th hour is mostly empty. */
static bool may_have_any_day(const sample_t *sample)
{
    day_columns_t columns = day_columns_find(sample->headings.at, sample->headings.n, true);
    size_t filled = 0;
    vec_each (row, &sample->rows) {
        const char *cell = columns.n ? sample_cell(row, vec_last(&columns)->index) : "";
        filled += strpbrk(cell, "123456789") != nullptr;
    }
    vec_free(&columns);
    return sample->date.title || sample->rows.n == 1 ||
           (filled <= 1 + sample->rows.n / 4 && filled < sample->rows.n);
}

static bool find_days(layout_t *layout, const series_spec_t *spec, bool *is_time)
{
    const sample_t *sample = &layout->sample;
    if (!layout_stamps(layout)->clocked && sample->headed && layout->sections.n == 1 &&
        (spec->shape == SHAPE_UNKNOWN || spec->shape == SHAPE_DAYS))
        layout->day_columns =
            day_columns_find(sample->header.cells, sample->header.n,
                             spec->shape == SHAPE_DAYS || may_have_any_day(sample));
    vec_each (column, &layout->day_columns)
        is_time[column->index] = true;
    layout->shape = layout->day_columns.n ? SHAPE_DAYS : SHAPE_UNKNOWN;
    return layout->day_columns.n || spec->shape != SHAPE_DAYS;
}

static void number_equal_headings(layout_t *layout, arena_t *arena)
{
    map_t firsts = {};
    uint32_t *counts = mem_new(uint32_t, layout->values.n);
    for (uint32_t i = 0; i < layout->values.n; i++) {
        const char *heading = layout->values.at[i].heading;
        uint32_t first = map_get(&firsts, heading);
        if (first == NONE) {
            map_put(&firsts, heading, i);
            continue;
        }
        if (counts[first]++ == 0)
            layout->values.at[first].heading = arena_adopt(arena, text_format("%s#1", heading));
        layout->values.at[i].heading =
            arena_adopt(arena, text_format("%s#%u", heading, counts[first] + 1));
    }
    free(counts);
    map_free(&firsts);
}

static void vote(number_votes_t *votes, const char *cell)
{
    char amount[LEGEND_NUMBER_SIZE];
    bool has_letters = *cell && cell[strlen(cell) - 1] > '9';
    number_vote(votes, has_letters && legend_amount(cell, amount).measure ? amount : cell);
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
        vec_each (section, &layout->sections) {
            sample_row_t row = row_time_cells(&section->stamps, table);
            if (!row_time_read(&section->stamps, &row, &(row_time_t){}))
                continue;
            vec_each (column, &layout->day_columns)
                vote(votes, table_cell(table, column->index));
            for (size_t i = 0; layout->shape != SHAPE_DAYS && i < section->values.n; i++)
                vote(votes, table_cell(table, layout->values.at[section->values.at[i]].index));
        }
    }
}

static bool sort_columns(column_sorter_t *sorter, place_t place, arena_t *arena, err_t *err)
{
    layout_t *layout = sorter->layout;
    const sample_t *sample = &layout->sample;
    const series_spec_t *spec = sorter->spec;
    sorter->named_id = spec->id ? sample_column(sample, spec->id) : NONE;
    if (spec->id && sorter->named_id == NONE)
        return err_at(
            err, (place_t){place.file, 0}, "there is no column '%s'; %s", spec->id,
            text_hint(spec->id, sample->headings.at, sample->headings.n, sizeof(char *)).text);
    for (uint32_t i = 0, parts = (uint32_t)layout->sections.n; i < parts; i++)
        columns_sort(sorter, i);
    if (layout->shape == SHAPE_DAYS)
        vec_push(&layout->values, (value_column_t){NONE, ""});
    if (layout->values.n == 0 && layout->unused.n)
        return err_at(err, place,
                      "no column of numbers was found beside the times; '%s' has '%.60s'",
                      sample->headings.at[*vec_last(&layout->unused)],
                      sample_cell(sample->rows.at, *vec_last(&layout->unused)));
    if (layout->values.n == 0)
        return err_at(err, place, "no column of numbers was found beside the times");
    if (layout->labels.n == 0 && spec->shape == SHAPE_LONG)
        return err_at(err, place, "name the column that tells the series apart with 'id' (--id)");
    if (layout->shape != SHAPE_DAYS)
        layout->shape = layout->labels.n ? SHAPE_LONG : SHAPE_COLUMNS;
    number_equal_headings(layout, arena);
    for (uint32_t i = 0; i < layout->values.n; i++)
        vec_push(&layout->sections.at[layout->values.at[i].section].values, i);
    return true;
}

/* A column that is asked for is a series, whatever it looks like. A heading that several columns
 * have asks for none, or it would come to mean another than lem profile lists under it. So the map
 * has the wanted headings that only one column has. */
static map_t find_asked_for(const sample_t *sample, const map_t *wanted)
{
    map_t is_repeated = {}, asked_for = {};
    vec_each (heading, &sample->headings)
        map_put(&is_repeated, *heading, map_get(&is_repeated, *heading) != NONE);
    vec_each (heading, &sample->headings)
        if (map_get(wanted, *heading) != NONE && !map_get(&is_repeated, *heading))
            map_put(&asked_for, *heading, 0);
    map_free(&is_repeated);
    return asked_for;
}

bool layout_detect(layout_t *layout, table_t *table, const series_spec_t *spec, const map_t *wanted,
                   arena_t *arena, err_t *err)
{
    *layout = (layout_t){};
    if (!sample_read(&layout->sample, table, arena, err))
        return false;
    place_t place = {table->place.file, layout->sample.rows.at[0].line};
    bool *is_time = arena_new(arena, bool, layout->sample.headings.n);
    if (!find_sections(layout, table, spec, is_time, err))
        return false;
    if (!find_days(layout, spec, is_time))
        return err_at(err, place, "a row for each day needs a date, and times of day as headings");
    map_t asked_for = find_asked_for(&layout->sample, wanted);
    column_sorter_t sorter = {layout, spec, &asked_for, .is_time = is_time};
    bool is_sorted = sort_columns(&sorter, place, arena, err);
    map_free(&asked_for);
    if (!is_sorted)
        return false;
    if (!spec->decimal && !number_mark(&sorter.votes))
        seek_decimal_mark(layout, table, &sorter.votes);
    layout->decimal = spec->decimal ? (decimal_mark_t)spec->decimal : number_mark(&sorter.votes);
    return !table_failed(table);
}

void layout_free(layout_t *layout)
{
    sample_free(&layout->sample);
    vec_each (section, &layout->sections) {
        if (section->sparse == NONE)
            vec_free(&section->part.rows);
        vec_free(&section->values);
    }
    vec_free(&layout->sections);
    vec_free(&layout->labels);
    vec_free(&layout->values);
    vec_free(&layout->day_columns);
    vec_free(&layout->unused);
}
