#include "common/input/series/sample.h"

#include <strings.h>

#include "common/base/text.h"
#include "common/input/legend/legend.h"
#include "common/input/legend/words.h"
#include "common/input/series/day_columns.h"
#include "common/input/series/header.h"
#include "common/input/series/row_time.h"
#include "common/input/table/number.h"
#include "common/input/time/datetime.h"

enum {
    MOST_ROWS = 300,
    MOST_COMMENTS = 2000,
    MOST_BYTES = 16 << 20,
    ENOUGH_CELLS = 2000, /* once there are ENOUGH_WIDE_ROWS */
    ENOUGH_WIDE_ROWS = 8,
    CONVINCING_ROWS = 3,
    LEAST_HOURS = 23,
};

static void copy_rows(table_t *table, arena_t *arena, sample_rows_t *rows)
{
    size_t cells = 0, bytes = 0, widest = 0, wide_rows = 0, comments = 0;
    while (rows->n - comments < MOST_ROWS && comments < MOST_COMMENTS && bytes < MOST_BYTES &&
           (cells < ENOUGH_CELLS || wide_rows < ENOUGH_WIDE_ROWS) && table_next(table)) {
        size_t n = MAX(table_filled_width(table), 1);
        sample_row_t row = {arena_new(arena, const char *, n), n, table->place.line,
                            table_width(table)};
        for (size_t i = 0; i < n; i++) {
            row.cells[i] = arena_text(arena, table_cell(table, i));
            bytes += strlen(row.cells[i]) + sizeof(char *);
        }
        vec_push(rows, row);
        comments += header_is_comment(&row);
        cells += header_is_comment(&row) ? 0 : n;
        wide_rows = n > 2 * widest ? 1 : wide_rows + (2 * n > widest && !header_is_comment(&row));
        widest = header_is_comment(&row) ? widest : MAX(widest, n);
    }
}

/* Rows that follow each other and have the same mark. */
typedef struct {
    numeral_t numeral;
    spread_date_t date; /* which is used if its `day` is not NONE */
    uint32_t mark;
    size_t first, length, with_numbers;
    int line; /* at which the rows of a titled day begin */
} row_block_t;

static const spread_date_t no_spread_date = {NONE, NONE, NONE};

static uint32_t mark_at(const sample_row_t *row, uint32_t column, numeral_t numeral)
{
    const char *cell = sample_cell(row, column);
    datetime_t from, to;
    bool found = datetime_parse(cell, (datetime_style_t){numeral}, &from, &to) ||
                 (numeral == NUMERAL_UNIX &&
                  datetime_parse(cell, (datetime_style_t){NUMERAL_COMPACT}, &from, &to));
    return found ? 2 * column + from.has_date : NONE;
}

static size_t count_numbers(const sample_row_t *row, uint32_t mark, size_t enough)
{
    size_t count = 0;
    for (size_t i = 0; i < row->n && count < enough; i++)
        count +=
            i != mark / 2 && (number_is_one(row->cells[i]) ||
                              legend_amount(row->cells[i], (char[LEGEND_NUMBER_SIZE]){}).measure);
    return count;
}

static bool has_number(const sample_row_t *row, uint32_t mark)
{
    return count_numbers(row, mark, 1) > 0;
}

/* Where a row has its first time, and whether with a date: the same for all rows of data. */
static uint32_t mark_of(const sample_row_t *row, const row_block_t *block)
{
    if (header_is_comment(row))
        return NONE;
    if (block->date.title)
        return block->length && row->line >= block->line ? 1 : NONE;
    if (block->date.day != NONE)
        return row_time_spread_date(&block->date, row, &(datetime_t){}) ? 2 * block->date.day + 1
                                                                        : NONE;
    uint32_t mark = NONE;
    for (uint32_t i = 0; i < row->n && mark == NONE; i++)
        mark = mark_at(row, i, block->numeral);
    return mark;
}

static size_t weight_of(const row_block_t *block)
{
    return 4 * block->with_numbers + 2 * block->length + (block->length ? block->mark % 2 : 0);
}

static row_block_t find_block(const sample_rows_t *rows, numeral_t numeral, spread_date_t date)
{
    row_block_t best = {numeral, date};
    row_block_t block = {numeral, date, NONE};
    for (size_t i = 0; i < rows->n; i++) {
        if (header_is_comment(&rows->at[i]))
            continue;
        uint32_t mark = mark_of(&rows->at[i], &block);
        if (mark != block.mark && best.with_numbers >= CONVINCING_ROWS)
            break;
        if (mark != block.mark)
            block = (row_block_t){numeral, date, mark, i};
        if (mark == NONE)
            continue;
        block.length++;
        block.with_numbers += has_number(&rows->at[i], mark);
        if (weight_of(&block) >= weight_of(&best))
            best = block;
    }
    return best;
}

static uint32_t column_headed(const sample_row_t *row, words_t words)
{
    for (uint32_t i = 0; i < row->n; i++)
        if (words_are(row->cells[i], words))
            return i;
    return NONE;
}

/* Under the headings Month and Day, and perhaps Year. */
static row_block_t find_spread_dates(const sample_rows_t *rows)
{
    vec_each (row, rows) {
        spread_date_t date = {NONE, column_headed(row, WORDS_MONTH), NONE};
        if (date.month == NONE || (date.day = column_headed(row, WORDS_DAY)) == NONE)
            continue;
        date.year = column_headed(row, WORDS_YEAR);
        return find_block(rows, NUMERAL_NONE, date);
    }
    return (row_block_t){};
}

/* Under the hours of one day, whose date is the only one that a cell above them holds. */
static row_block_t find_titled_day(const sample_rows_t *rows)
{
    row_block_t block = {.date = no_spread_date, .mark = 1};
    for (; block.first + 1 < rows->n && block.length == 0; block.first++) {
        const sample_row_t *row = &rows->at[block.first];
        day_columns_t columns = day_columns_find(row->cells, row->n, true);
        block.length =
            columns.n >= LEAST_HOURS && count_numbers(row + 1, NONE, LEAST_HOURS) == LEAST_HOURS;
        vec_free(&columns);
        for (uint32_t i = 0; i < row->n; i++) {
            datetime_t from, to;
            if (!datetime_parse(row->cells[i], (datetime_style_t){}, &from, &to) ||
                !from.has_date || from.has_clock)
                continue;
            if (to.has_date || (block.date.title && !text_equal(block.date.title, row->cells[i])))
                return (row_block_t){};
            block.date.title = row->cells[i];
        }
    }
    block.line = rows->at[block.first].line;
    block.length &= block.date.title &&
                    mark_of(&rows->at[block.first], &(row_block_t){.date = no_spread_date}) == NONE;
    return block;
}

/* Times that are only numbers look like values, so those in words and signs are preferred. */
static row_block_t find_data(const sample_rows_t *rows)
{
    row_block_t best = find_block(rows, NUMERAL_NONE, no_spread_date);
    static const numeral_t numerals[] = {NUMERAL_UNIX, NUMERAL_SERIAL};
    for (size_t i = 0; i < COUNT(numerals) && best.with_numbers < CONVINCING_ROWS; i++) {
        row_block_t other = find_block(rows, numerals[i], no_spread_date);
        if (weight_of(&other) > 2 * weight_of(&best))
            best = other;
    }
    if (best.with_numbers < CONVINCING_ROWS || best.mark % 2 == 0 ||
        best.numeral == NUMERAL_SERIAL) {
        row_block_t other = find_spread_dates(rows);
        if (other.length == 0)
            other = find_titled_day(rows);
        if (other.length && (other.date.title || other.length >= best.length))
            return other;
    }
    /* A broken row near the top does not make a title of those before it. */
    for (size_t i = 0; best.length && i < best.first; i++)
        if (rows->at[i].n == rows->at[best.first].n && mark_of(&rows->at[i], &best) == best.mark &&
            has_number(&rows->at[i], best.mark))
            best.first = i;
    return best;
}

/* A row may also begin with a shorter table, which stands to the left of the block's. */
static bool is_data(const sample_row_t *row, const row_block_t *block)
{
    uint32_t mark = mark_of(row, block);
    return mark == block->mark ||
           (mark < block->mark && mark_at(row, block->mark / 2, block->numeral) == block->mark &&
            has_number(row, mark));
}

void sample_add_note(sample_t *sample, table_t *table, arena_t *arena)
{
    size_t width = table_filled_width(table);
    header_add_note(sample, &(sample_row_t){(const char **)table->cells.at, width}, arena);
}

static bool take_apart(sample_t *sample, const sample_rows_t *rows, const char *path,
                       arena_t *arena, err_t *err)
{
    if (rows->n < 2)
        return err_add(err, "%s has no rows of data", path);
    row_block_t block = find_data(rows);
    if (block.length == 0) {
        const sample_row_t *row = &rows->at[rows->n / 2];
        return err_at(err, (place_t){path, row->line},
                      "no column of times was found; this row begins with '%.60s', and a time "
                      "looks like 2024-06-01 12:00",
                      row->cells[0]);
    }
    while (block.first && mark_of(&rows->at[block.first - 1], &block) != block.mark &&
           is_data(&rows->at[block.first - 1], &block))
        block.first--;
    bool *like_data = arena_new(arena, bool, rows->n);
    for (size_t i = 0; i < rows->n; i++) {
        like_data[i] = is_data(&rows->at[i], &block);
        if (like_data[i] && i >= block.first)
            vec_push(&sample->rows, rows->at[i]);
    }
    sample->date = block.date;
    sample->first_line = rows->at[block.first].line;
    header_read(sample, rows->at, like_data, block.first, arena);
    return true;
}

bool sample_read(sample_t *sample, table_t *table, arena_t *arena, err_t *err)
{
    *sample = (sample_t){};
    sample_rows_t rows = {};
    copy_rows(table, arena, &rows);
    bool ok = !table_failed(table) && take_apart(sample, &rows, table->place.file, arena, err);
    vec_free(&rows);
    return ok;
}

uint32_t sample_column(const sample_t *sample, const char *heading)
{
    for (uint32_t i = 0; i < sample->headings.n; i++)
        if (strcasecmp(sample->headings.at[i], heading) == 0)
            return i;
    for (uint32_t i = 0; i < sample->header.n; i++)
        if (strcasecmp(sample->header.cells[i], heading) == 0)
            return i;
    return NONE;
}

void sample_free(sample_t *sample)
{
    vec_free(&sample->rows);
    vec_free(&sample->headings);
    vec_free(&sample->above);
    vec_free(&sample->notes);
}
