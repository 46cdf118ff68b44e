#include "common/input/series/sample.h"

#include <strings.h>

#include "common/base/map.h"
#include "common/base/text.h"
#include "common/input/series/legend.h"
#include "common/input/table/number.h"
#include "common/input/time/datetime.h"

enum {
    MOST_ROWS = 300,
    MOST_COMMENTS = 2000,
    MOST_BYTES = 16 << 20,
    ENOUGH_CELLS = 2000, /* once there are ENOUGH_WIDE_ROWS */
    ENOUGH_WIDE_ROWS = 8,
    CONVINCING_ROWS = 3,
    NOTE_BYTES = 2000,
};

typedef VEC(sample_row_t) sample_rows_t;

static bool is_comment(const sample_row_t *row)
{
    return *row->cells[0] == '#';
}

static size_t count_filled(const sample_row_t *row)
{
    size_t count = 0;
    for (size_t i = 0; i < row->n; i++)
        count += *row->cells[i] != '\0';
    return count;
}

static void copy_rows(table_t *table, arena_t *arena, sample_rows_t *rows)
{
    size_t cells = 0, bytes = 0, widest = 0, wide_rows = 0, comments = 0;
    while (rows->n - comments < MOST_ROWS && comments < MOST_COMMENTS && bytes < MOST_BYTES &&
           (cells < ENOUGH_CELLS || wide_rows < ENOUGH_WIDE_ROWS) && table_next(table)) {
        size_t n = MAX(table_filled_width(table), 1);
        sample_row_t row = {arena_new(arena, const char *, n), n, table->place.line};
        for (size_t i = 0; i < n; i++) {
            row.cells[i] = arena_text(arena, table_cell(table, i));
            bytes += strlen(row.cells[i]) + sizeof(char *);
        }
        vec_push(rows, row);
        comments += is_comment(&row);
        cells += is_comment(&row) ? 0 : n;
        wide_rows = n > 2 * widest ? 1 : wide_rows + (2 * n > widest && !is_comment(&row));
        widest = is_comment(&row) ? widest : MAX(widest, n);
    }
}

/* Where a row has its first time, and whether with a date: the same for all rows of data. */
static uint32_t mark_of(const sample_row_t *row, numeral_t numeral)
{
    for (uint32_t i = 0; i < row->n && !is_comment(row); i++) {
        datetime_t from, to;
        if (datetime_parse(row->cells[i], (datetime_style_t){numeral}, &from, &to) ||
            (numeral == NUMERAL_UNIX &&
             datetime_parse(row->cells[i], (datetime_style_t){NUMERAL_COMPACT}, &from, &to)))
            return 2 * i + from.has_date;
    }
    return NONE;
}

static bool has_number(const sample_row_t *row, uint32_t mark)
{
    for (size_t i = 0; i < row->n; i++)
        if (i != mark / 2 && number_is_one(row->cells[i]))
            return true;
    return false;
}

/* Rows that follow each other and have the same mark. */
typedef struct {
    numeral_t numeral;
    uint32_t mark;
    size_t first, length, with_numbers;
} row_block_t;

static size_t weight_of(const row_block_t *block)
{
    return 4 * block->with_numbers + 2 * block->length + (block->length ? block->mark % 2 : 0);
}

static row_block_t find_block(const sample_rows_t *rows, numeral_t numeral)
{
    row_block_t best = {0};
    row_block_t block = {.mark = NONE};
    for (size_t i = 0; i < rows->n; i++) {
        if (is_comment(&rows->at[i]))
            continue;
        uint32_t mark = mark_of(&rows->at[i], numeral);
        if (mark != block.mark && best.with_numbers >= CONVINCING_ROWS)
            break;
        if (mark != block.mark)
            block = (row_block_t){numeral, mark, i};
        if (mark == NONE)
            continue;
        block.length++;
        block.with_numbers += has_number(&rows->at[i], mark);
        if (weight_of(&block) >= weight_of(&best))
            best = block;
    }
    return best;
}

/* Times that are only numbers look like values, so those in words and signs are preferred. */
static row_block_t find_data(const sample_rows_t *rows)
{
    row_block_t best = find_block(rows, NUMERAL_NONE);
    static const numeral_t numerals[] = {NUMERAL_UNIX, NUMERAL_SERIAL};
    for (size_t i = 0; i < COUNT(numerals) && best.with_numbers < CONVINCING_ROWS; i++) {
        row_block_t other = find_block(rows, numerals[i]);
        if (weight_of(&other) > 2 * weight_of(&best))
            best = other;
    }
    /* A broken row near the top does not make a title of those before it. */
    for (size_t i = 0; best.length && i < best.first; i++)
        if (rows->at[i].n == rows->at[best.first].n &&
            mark_of(&rows->at[i], best.numeral) == best.mark && has_number(&rows->at[i], best.mark))
            best.first = i;
    return best;
}

static bool is_unit_row(const sample_row_t *row)
{
    size_t units = 0;
    for (size_t i = 0; i < row->n; i++)
        units += legend_unit(row->cells[i]).measure || *row->cells[i] == '[';
    return units > 0 && 2 * units >= count_filled(row);
}

static bool has_fraction(const sample_row_t *row)
{
    for (size_t i = 0; i < row->n; i++)
        if (strpbrk(row->cells[i], ".,") && number_is_one(row->cells[i]))
            return true;
    return false;
}

static bool may_be_header(const sample_row_t *row, const sample_row_t *data,
                          const row_block_t *block)
{
    if (is_comment(row))
        return row->n == data->n;
    return row->n >= 2 && mark_of(row, block->numeral) != block->mark;
}

static size_t header_above(const sample_rows_t *rows, size_t below, const row_block_t *block)
{
    size_t comment = SIZE_MAX;
    for (size_t i = below; i-- > 0;) {
        if (!may_be_header(&rows->at[i], &rows->at[block->first], block))
            continue;
        if (!is_comment(&rows->at[i]))
            return comment != SIZE_MAX && rows->at[i].n != rows->at[comment].n ? comment : i;
        comment = comment == SIZE_MAX ? i : comment;
    }
    return comment;
}

static bool has_twins(const texts_t *headings)
{
    map_t seen = {0};
    size_t named = 0;
    vec_each (heading, headings) {
        if (**heading) {
            map_put(&seen, *heading, 0);
            named++;
        }
    }
    bool twins = seen.n < named;
    map_free(&seen);
    return twins;
}

/* Where the header repeats its names, the row above it groups them: House 1/load, House 1/pv. */
static void add_groups(sample_t *sample, const sample_row_t *groups, arena_t *arena)
{
    const char *group = "";
    for (size_t i = 0; i < sample->headings.n; i++) {
        group = *sample_cell(groups, i) ? groups->cells[i] : group;
        if (*group && *sample->headings.at[i])
            sample->headings.at[i] =
                arena_adopt(arena, text_format("%.200s/%s", group, sample->headings.at[i]));
    }
}

static void add_note(sample_t *sample, const char *const *cells, size_t count, arena_t *arena)
{
    char note[NOTE_BYTES] = "";
    size_t used = 0;
    for (size_t i = 0; i < count && used < sizeof note; i++)
        if (*cells[i])
            used += (size_t)snprintf(note + used, sizeof note - used, "%s%s", used ? ", " : "",
                                     cells[i]);
    vec_push(&sample->notes, arena_text(arena, note));
}

void sample_add_note(sample_t *sample, table_t *table, arena_t *arena)
{
    size_t width = table_width(table);
    add_note(sample, (const char *const *)table->cells.at, width, arena);
}

/* Returns the header's row, or the first of data. */
static size_t read_header(sample_t *sample, const sample_rows_t *rows, const row_block_t *block,
                          arena_t *arena)
{
    size_t at = header_above(rows, block->first, block);
    if (at == SIZE_MAX) {
        size_t width = 0;
        vec_each (row, &sample->rows)
            width = MAX(width, row->n);
        for (size_t i = 0; i < width; i++)
            vec_push(&sample->headings, arena_adopt(arena, text_format("%zu", i + 1)));
        return block->first;
    }
    sample->headed = true;
    sample->first_line = rows->at[at].line + 1;
    size_t above = header_above(rows, at, block);
    if (above != SIZE_MAX && rows->at[above].n >= rows->at[at].n) {
        if (is_unit_row(&rows->at[at])) {
            sample->units = rows->at[at];
            at = above;
        } else if (has_fraction(&rows->at[at])) { /* data whose time is broken */
            at = above;
            sample->first_line = rows->at[at].line + 1;
        }
    }
    const sample_row_t *header = &rows->at[at];
    for (size_t i = 0; i < header->n; i++)
        vec_push(&sample->headings, header->cells[i] + (i ? 0 : strspn(header->cells[0], "# ")));
    if (at > 0 && count_filled(header - 1) >= 2 && has_twins(&sample->headings))
        add_groups(sample, header - 1, arena);
    return at;
}

static bool take_apart(sample_t *sample, const sample_rows_t *rows, const char *path,
                       arena_t *arena, err_t *err)
{
    row_block_t block = find_data(rows);
    if (rows->n < 2)
        return err_add(err, "%s has no rows of data", path);
    if (block.length == 0) {
        const sample_row_t *row = &rows->at[rows->n / 2];
        return err_at(err, (place_t){path, row->line},
                      "no column of times was found; this row begins with '%.60s', and a time "
                      "looks like 2024-06-01 12:00",
                      row->cells[0]);
    }
    for (size_t i = block.first; i < rows->n; i++)
        if (mark_of(&rows->at[i], block.numeral) == block.mark)
            vec_push(&sample->rows, rows->at[i]);
    sample->first_line = rows->at[block.first].line;
    size_t header = read_header(sample, rows, &block, arena);
    for (size_t i = 0; i < block.first; i++)
        if (i < header || (i > header && is_comment(&rows->at[i])))
            add_note(sample, rows->at[i].cells, rows->at[i].n, arena);
    return true;
}

bool sample_read(sample_t *sample, table_t *table, arena_t *arena, err_t *err)
{
    *sample = (sample_t){0};
    sample_rows_t rows = {0};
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
    return NONE;
}

void sample_free(sample_t *sample)
{
    vec_free(&sample->rows);
    vec_free(&sample->headings);
    vec_free(&sample->notes);
}
