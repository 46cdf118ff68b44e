#include "common/input/series/cells.h"

#include <math.h>

#include "common/base/text.h"
#include "common/input/series/measures.h"

enum { MOST_BAD_CELLS = 32 };

cell_reader_t cells_reader(recording_t *recording, int64_t period_s)
{
    table_t *table = &recording->table;
    char mark = number_plain_mark(recording->layout.decimal, table->separator);
    return (cell_reader_t){
        recording, table, (char)(mark == table->separator || table->is_typed ? 0 : mark), period_s};
}

/* Takes over `cause`. */
static double bad_value(const cell_reader_t *reader, cells_t *cells, char *cause)
{
    if (cells->bad.n < MOST_BAD_CELLS)
        vec_push(&cells->bad,
                 (struct bad_cell){cells->n, arena_adopt(&reader->recording->arena, cause)});
    else
        free(cause);
    return INFINITY;
}

static char *cause_of(decimal_mark_t decimal, const char *cell)
{
    if (!number_is_one(cell))
        return text_format("'%.60s' is not a number", cell);
    if (decimal)
        return text_format("'%s' does not have the decimal %s of the other numbers", cell,
                           spec_decimal_words[decimal]);
    return text_format("'%s' may have a decimal mark or a separator of thousands; say which with "
                       "'decimal: point' or 'decimal: comma' (--decimal)",
                       cell);
}

static bool says_no_flow(const cell_reader_t *reader)
{
    const char *words = reader->recording->publisher->no_flow;
    for (size_t i = 0; words && i < table_width(reader->table); i++)
        if (text_equal(table_cell(reader->table, i), words))
            return true;
    return false;
}

/* A sheet has no separator that would hint at its decimal mark. */
static bool parse_number(const cell_reader_t *reader, const char *text, double *value)
{
    decimal_mark_t decimal = reader->recording->layout.decimal;
    return reader->table->is_typed
               ? number_parse(text, decimal, value)
               : number_parse_cell(text, decimal, reader->table->separator, value);
}

/* A cell with a unit of its own is worth what it says, in the unit of its series. */
[[gnu::noinline]] static double parse_cell(const cell_reader_t *reader, track_t *track,
                                           const char *cell)
{
    decimal_mark_t decimal = reader->recording->layout.decimal;
    char amount[LEGEND_NUMBER_SIZE];
    double value = 0;
    if (parse_number(reader, cell, &value))
        return value;
    if (number_is_missing(cell))
        return says_no_flow(reader) ? 0 : copysign(NAN, *cell ? 1 : -1);
    unit_t own = legend_amount(cell, amount);
    if (!own.measure || !parse_number(reader, amount, &value))
        return bad_value(reader, &track->cells, cause_of(decimal, own.measure ? amount : cell));
    unit_t unit = measures_unit(reader->recording, track);
    if (own.measure == unit.measure)
        return value * (own.factor / unit.factor);
    return bad_value(reader, &track->cells,
                     text_format("'%.60s' is in %s, and the column %s%s", cell, own.name,
                                 unit.measure ? "in " : "states no unit", unit.name));
}

/* These arrays are most of the memory. They leap towards the length that the run's period and the
 * last step suggest, and beyond that grow by a quarter. */
static void make_room(const cell_reader_t *reader, const group_t *group, cells_t *cells)
{
    int64_t step = llabs(vec_last(&group->axis)->stride);
    int64_t expected = step ? reader->period_s / step + 1 : 0;
    int64_t had = cells->capacity;
    int64_t more = expected > had ? MIN(expected, 8 * had) : had + had / 4;
    cells->capacity = (uint32_t)MIN(more + 16, UINT32_MAX);
    cells->at = mem_resize(cells->at, cells->capacity, sizeof *cells->at);
}

/* A plain number is read as its cell is split off, which makes a wide table a third faster. */
static void keep(const cell_reader_t *reader, const group_t *group, track_t *track, uint32_t column)
{
    cells_t *cells = &track->cells;
    const char *text = table_peek(reader->table, column);
    double value = 0;
    size_t length = text ? number_scan_plain(text, reader->plain_mark, &value) : 0;
    if (!length || !table_pass(reader->table, length))
        value = parse_cell(reader, track, table_cell(reader->table, column));
    if (cells->n == cells->capacity)
        make_room(reader, group, cells);
    cells->at[cells->n++] = value;
}

/* Words beyond the last heading are a remark. Between commas they may also have been pushed there
 * by a decimal comma, so there the header must have room for them. */
static bool is_too_wide(const cell_reader_t *reader)
{
    table_t *table = reader->table;
    const sample_t *sample = &reader->recording->layout.sample;
    size_t filled = table_filled_width(table);
    for (size_t i = sample->headings.n; i < filled; i++)
        if (number_is_one(table_cell(table, i)))
            return true;
    return filled > sample->headings.n && table->separator == ',' &&
           table_width(table) > sample->header.width;
}

/* The cell that was kept last is in a row with too many. */
static void spoil(const cell_reader_t *reader, cells_t *cells)
{
    cells->n--;
    cells->bad.n -= cells->bad.n && vec_last(&cells->bad)->position == cells->n;
    cells->at[cells->n] = bad_value(
        reader, cells,
        text_format("the row has more cells than the header%s",
                    reader->table->separator == ',' ? "; a decimal comma needs quotes" : ""));
    cells->n++;
}

void cells_keep(const cell_reader_t *reader, const group_t *group, uint32_t column)
{
    const layout_t *layout = &reader->recording->layout;
    track_t *tracks = reader->recording->tracks.at;
    vec_each (wanted, &group->wanted)
        keep(reader, group, &tracks[wanted->track], column != NONE ? column : wanted->index);
    if ((reader->table->rest || reader->table->cells.n > layout->sample.headings.n) &&
        is_too_wide(reader))
        vec_each (wanted, &group->wanted)
            spoil(reader, &tracks[wanted->track].cells);
}
