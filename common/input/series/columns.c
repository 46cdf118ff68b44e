#include "common/input/series/columns.h"

#include "common/base/text.h"
#include "common/input/legend/words.h"
#include "common/input/series/row_time.h"

enum {
    SERIAL_DIGITS = 5, /* from which a number that never changes is a name */
    LONG_SERIAL_DIGITS = 13,
    SPARSE_VALUES = 3, /* that show a longer step */
};

/* What a column's cells in the sample are like. */
typedef struct {
    size_t numbers, texts, missing, units, changes, rises, falls;
    double last; /* of its numbers */
    bool whole, constant, counting, unique;
    const char *first; /* that is not missing, or "" */
    unit_t unit;       /* of the first cell that is one, or has one */
    unit_t headed;     /* that its heading names */
    number_votes_t votes;
} contents_t;

/* One section's columns, in turn. */
typedef struct {
    column_sorter_t *sorter;
    layout_t *layout;
    uint32_t section;
    const sample_table_t *part;
    uint32_t time; /* the column of its stamps */
    bool times_repeat;
    size_t candidates; /* columns that are not times */
    size_t labels_before, values_before;
    indices_t unit_columns;
} sorting_t;

static bool is_whole(const char *cell)
{
    return *cell && !cell[strspn(cell, "0123456789")];
}

static void count_cell(contents_t *contents, const char *cell)
{
    char amount[LEGEND_NUMBER_SIZE];
    double value = 0;
    bool is_number =
        number_parse(cell, DECIMAL_POINT, &value) || number_parse(cell, DECIMAL_COMMA, &value);
    contents->rises += is_number && contents->numbers && value > contents->last;
    contents->falls += is_number && contents->numbers && value < contents->last;
    contents->last = is_number ? value : contents->last;
    unit_t unit = is_number ? (unit_t){} : legend_amount(cell, amount);
    if (is_number || (unit.measure && number_is_one(amount))) {
        contents->numbers++;
        number_vote(&contents->votes, is_number ? cell : amount);
    } else if (number_is_missing(cell)) {
        contents->missing++;
        return;
    } else {
        unit = legend_unit(cell);
        contents->texts++;
        contents->units += unit.measure != MEASURE_UNKNOWN;
    }
    contents->first = *contents->first ? contents->first : cell;
    contents->unit = contents->unit.measure ? contents->unit : unit;
}

static contents_t contents_of(const sample_rows_t *rows, uint32_t column)
{
    contents_t contents = {
        .whole = true, .constant = true, .counting = rows->n > 2, .unique = true, .first = ""};
    const char *before = nullptr;
    double stride = 0;
    vec_each (row, rows) {
        const char *cell = sample_cell(row, column);
        size_t numbers = contents.numbers;
        count_cell(&contents, cell);
        contents.whole &= is_whole(cell);
        contents.counting &= contents.whole;
        if (before && contents.counting) {
            double rise = strtod(cell, nullptr) - strtod(before, nullptr);
            contents.counting = rise > 0 && (stride == 0 || rise == stride);
            stride = rise;
        }
        contents.changes += before && !text_equal(cell, before);
        contents.constant = contents.changes == 0;
        for (const sample_row_t *earlier = rows->at;
             contents.numbers == numbers && contents.unique && earlier < row; earlier++)
            contents.unique = !text_equal(cell, sample_cell(earlier, column));
        before = cell;
    }
    return contents;
}

/* Whether the first time comes again, as it does for each series of a long table. */
static bool first_time_repeats(const file_section_t *section)
{
    const sample_rows_t *rows = &section->part.rows;
    row_time_t first = {}, time;
    row_time_read(&section->stamps, rows->at, &first);
    for (size_t i = 1; i < rows->n; i++)
        if (row_time_read(&section->stamps, &rows->at[i], &time) && time.at == first.at)
            return true;
    return false;
}

static bool names_numbers(const char *heading)
{
    return words_have(heading, WORDS_ID) || words_have(heading, WORDS_SERIAL);
}

/* Some exports give a meter's number only in their first row, and a spreadsheet turns a long one
 * into 6.4E+17. */
static bool is_serial(const sorting_t *sorting, const char *heading, const contents_t *contents)
{
    const char *first = contents->first;
    bool is_fixed = contents->constant || (contents->numbers == 1 && contents->missing > 1);
    if (!is_whole(first))
        return is_fixed && strcasestr(first, "e+1");
    if (strlen(first) >= LONG_SERIAL_DIGITS || (*first == '0' && strlen(first) >= SERIAL_DIGITS))
        return is_fixed || (contents->whole && sorting->times_repeat);
    if (words_have(heading, WORDS_SERIAL) && !strpbrk(heading, "0123456789"))
        return is_fixed || (contents->whole && sorting->times_repeat);
    return is_fixed && sorting->part->rows.n > 2 &&
           (strlen(first) >= SERIAL_DIGITS || (words_have(heading, WORDS_STEP) && *first != '0'));
}

/* A rated power is round, and a counter may stand still. */
static bool may_be_amount(const sorting_t *sorting, const char *number)
{
    size_t digits = strlen(number);
    return digits <= SERIAL_DIGITS ||
           (digits < LONG_SERIAL_DIGITS && *number != '0' &&
            (sorting->sorter->spec->cumulative || text_equal(number + digits - 3, "000")));
}

/* Meters are often numbered. Such a column shows by its numbers, by its heading, or by standing
 * before the time with the same number in each row. */
static bool is_numbered_label(const sorting_t *sorting, uint32_t column, const contents_t *contents)
{
    const layout_t *layout = sorting->layout;
    const char *heading = layout->sample.headings.at[column];
    if (contents->headed.measure || contents->unit.measure || contents->texts ||
        map_get(sorting->sorter->wanted, heading) != NONE)
        return false;
    if (layout->shape == SHAPE_DAYS)
        return contents->whole && (names_numbers(heading) || column == 0);
    bool has_values = layout->values.n > sorting->values_before;
    if (sorting->candidates < 2 || (column + 1 == sorting->part->end && !has_values))
        return false;
    bool is_before_time = column < sorting->time;
    if (is_serial(sorting, heading, contents) &&
        (is_before_time || names_numbers(heading) || words_have(heading, WORDS_STEP) ||
         !may_be_amount(sorting, contents->first)))
        return true;
    if (!contents->whole || has_values)
        return false;
    bool labelled = layout->labels.n > sorting->labels_before;
    if (!words_have(heading, WORDS_ID) || strpbrk(heading, "0123456789"))
        return !labelled && sorting->candidates == 2 && !contents->counting && is_before_time &&
               (contents->constant || sorting->times_repeat);
    if (sorting->times_repeat)
        return !contents->constant || !labelled;
    bool says_id = strcasestr(heading, "id");
    return contents->constant
               ? is_before_time || says_id
               : is_before_time && says_id && 4 * contents->changes < contents->numbers;
}

/* A serial number is in a series' name only where it tells series apart. */
static void add_numbered_label(const sorting_t *sorting, uint32_t column,
                               const contents_t *contents)
{
    const char *heading = sorting->layout->sample.headings.at[column];
    bool identifies = sorting->layout->shape == SHAPE_DAYS || words_have(heading, WORDS_ID) ||
                      !is_serial(sorting, heading, contents);
    if (!contents->missing)
        vec_push(&sorting->layout->labels, (label_column_t){column, identifies});
}

static unit_t unit_of(const sample_t *sample, uint32_t column, const contents_t *contents)
{
    unit_t unit = legend_unit(sample_cell(&sample->units, column));
    if (!unit.measure && sample->above.n)
        unit = legend_unit_in(sample_cell(&sample->header, column));
    if (!unit.measure)
        unit = contents->headed;
    if (!unit.measure && contents->numbers)
        unit = contents->unit;
    vec_each (row, &sample->above)
        if (!unit.measure && words_are(row->cells[0], WORDS_UNIT))
            unit = legend_unit(row->cells[column]);
    return unit;
}

static void add_values(sorting_t *sorting, uint32_t column, const contents_t *contents)
{
    layout_t *layout = sorting->layout;
    value_column_t values = {column, layout->sample.headings.at[column], sorting->section,
                             .unit = unit_of(&layout->sample, column, contents)};
    values.numbers_rows = contents->counting && column < sorting->time && sorting->candidates > 1 &&
                          !contents->headed.measure;
    values.may_count = sorting->times_repeat || 4 * MIN(contents->rises, contents->falls) <=
                                                    contents->rises + contents->falls;
    vec_push(&layout->values, values);
    sorting->sorter->votes.points += contents->votes.points;
    sorting->sorter->votes.commas += contents->votes.commas;
}

/* Free text tells no series apart, and nor does what follows the values without a heading. */
static bool is_text_label(const sorting_t *sorting, const char *heading, const contents_t *contents)
{
    bool is_free = contents->missing ||
                   (contents->unique && !sorting->times_repeat && sorting->part->rows.n > 1);
    if (!*heading && sorting->layout->values.n > sorting->values_before && !contents->units)
        return false;
    return !is_free || (words_have(heading, WORDS_ID) && contents->texts > 1);
}

static void sort_column(sorting_t *sorting, uint32_t column)
{
    layout_t *layout = sorting->layout;
    const column_sorter_t *sorter = sorting->sorter;
    const char *heading = layout->sample.headings.at[column];
    contents_t contents = contents_of(&sorting->part->rows, column);
    contents.headed = legend_unit_in(heading);
    bool has_unit = contents.headed.measure;
    bool asked_for = map_get(sorter->wanted, heading) != NONE;
    /* Values that cannot be read are errors, and are not passed over. */
    bool text = contents.texts > contents.numbers && !asked_for &&
                !(has_unit && strpbrk(contents.first, "0123456789") && !contents.constant &&
                  !words_have(heading, WORDS_REMARK));
    bool may_label = sorter->spec->shape != SHAPE_COLUMNS;
    size_t values = layout->values.n;
    if (text && contents.units == contents.texts)
        vec_push(&sorting->unit_columns, column);
    bool is_remark = !asked_for && (text || contents.whole || !contents.numbers) && !has_unit &&
                     words_have(heading, WORDS_REMARK);
    if (column == sorter->named_id)
        vec_push(&layout->labels, (label_column_t){column, true});
    else if (may_label && is_numbered_label(sorting, column, &contents))
        add_numbered_label(sorting, column, &contents);
    else if (!is_remark && text && may_label && is_text_label(sorting, heading, &contents))
        vec_push(&layout->labels, (label_column_t){column, words_have(heading, WORDS_ID)});
    else if (!is_remark && !text && layout->shape != SHAPE_DAYS && (*heading || contents.numbers))
        add_values(sorting, column, &contents);
    if (layout->values.n == values && *contents.first)
        vec_push(&layout->unused, column);
}

/* Where there are several columns of units, each is for the values on one side of it. */
static void take_units_beside(const sorting_t *sorting)
{
    layout_t *layout = sorting->layout;
    const indices_t *columns = &sorting->unit_columns;
    for (size_t i = sorting->values_before; columns->n > 1 && i < layout->values.n; i++) {
        value_column_t *values = &layout->values.at[i];
        bool units_lead = columns->at[0] < layout->values.at[sorting->values_before].index;
        uint32_t beside = units_lead ? values->index - 1 : values->index + 1;
        if (!values->unit.measure && indices_find(columns, beside) != NONE)
            values->unit = contents_of(&sorting->part->rows, beside).unit;
    }
}

/* Such as hourly values among rows of quarter hours. */
static bool has_longer_step(const file_section_t *section, uint32_t column)
{
    const sample_rows_t *rows = &section->part.rows;
    size_t count = 0, last = 0, stride = 0;
    row_time_t time = {}, before = {};
    for (size_t i = 0; i < rows->n; i++) {
        if (number_is_missing(sample_cell(&rows->at[i], column)))
            continue;
        if (!row_time_read(&section->stamps, &rows->at[i], &time) || time.has_end)
            return false;
        stride = count == 1 ? i - last : stride;
        int64_t step = llabs(time.at - before.at);
        if (count == 1 &&
            (stride < 2 || step == 0 || DAY % step || time.second % step || last >= stride))
            return false;
        if (count++ > 1 && i - last != stride)
            break; /* the clocks may have changed */
        before = time;
        last = i;
    }
    return count > SPARSE_VALUES && (count - 1) * stride >= rows->n / 4;
}

/* `gaps` may ask for the rows between to be filled, but energy is not to be multiplied so. */
static void set_sparse_apart(const sorting_t *sorting)
{
    layout_t *layout = sorting->layout;
    const series_spec_t *spec = sorting->sorter->spec;
    for (size_t i = sorting->values_before; i < layout->values.n; i++) {
        value_column_t *values = &layout->values.at[i];
        unit_t unit = spec->unit ? legend_unit(spec->unit) : values->unit;
        bool is_filled =
            spec->gaps == GAPS_ZERO || spec->cumulative ||
            (spec->gaps != GAPS_ERROR && unit.measure != MEASURE_ENERGY && unit.measure);
        file_section_t section = layout->sections.at[sorting->section];
        if (sorting->times_repeat || is_filled || !has_longer_step(&section, values->index))
            continue;
        section.sparse = values->index;
        values->section = (uint32_t)layout->sections.n;
        vec_push(&layout->sections, section);
    }
}

void columns_sort(column_sorter_t *sorter, uint32_t section)
{
    layout_t *layout = sorter->layout;
    const file_section_t own = layout->sections.at[section];
    sorting_t sorting = {sorter,
                         layout,
                         section,
                         &own.part,
                         own.stamps.start.main.index,
                         first_time_repeats(&own),
                         .labels_before = layout->labels.n,
                         .values_before = layout->values.n};
    for (uint32_t i = own.part.first; i < own.part.end; i++)
        sorting.candidates += !sorter->is_time[i];
    for (uint32_t i = own.part.first; i < own.part.end; i++)
        if (!sorter->is_time[i])
            sort_column(&sorting, i);
    take_units_beside(&sorting);
    set_sparse_apart(&sorting);
    vec_free(&sorting.unit_columns);
}
