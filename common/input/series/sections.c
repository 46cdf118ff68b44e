#include "common/input/series/sections.h"

#include "common/base/text.h"
#include "common/input/legend/legend.h"
#include "common/input/legend/words.h"
#include "common/input/table/number.h"
#include "common/input/time/datetime.h"

enum { ROWS_COMPARED = 4 };

/* Columns of times that follow each other. */
typedef struct {
    uint32_t first, end;
    bool has_numbers_before, has_numbers_after; /* up to the next such columns */
} time_columns_t;

static const char *own_heading(const sample_t *sample, uint32_t column)
{
    return sample_cell(&sample->header, column);
}

static bool parse(const sample_t *sample, const char *cell, uint32_t column, datetime_t *time)
{
    datetime_t end;
    return datetime_parse(cell, (datetime_style_t){}, time, &end) ||
           (datetime_parse(cell, (datetime_style_t){NUMERAL_UNIX}, time, &end) &&
            words_have(own_heading(sample, column), WORDS_TIME));
}

static const char *first_cell(const sample_t *sample, uint32_t column)
{
    vec_each (row, &sample->rows)
        if (!number_is_missing(sample_cell(row, column)))
            return row->cells[column];
    return "";
}

static bool names_zone(const char *heading)
{
    return words_have(heading, WORDS_LOCAL) || *legend_zone(heading, &(texts_t){}).name;
}

/* Whether they go on evenly, as a series does and the times of daily peaks do not. */
static bool is_even(const sample_t *sample, time_columns_t columns)
{
    int seconds[ROWS_COMPARED] = {};
    bool even = true;
    for (size_t i = 0; i < MIN(sample->rows.n, ROWS_COMPARED); i++) {
        const sample_row_t *row = &sample->rows.at[i];
        bool moves = i == 0;
        if (!*sample_cell(row, columns.first))
            break;
        for (uint32_t column = columns.first; column < columns.end; column++) {
            datetime_t time;
            seconds[i] += parse(sample, sample_cell(row, column), column, &time) ? time.second : 0;
            moves = moves || !text_equal(sample_cell(row, column), sample_cell(row - 1, column));
        }
        even &= moves && (i < 2 || (seconds[i] - 2 * seconds[i - 1] + seconds[i - 2]) % DAY == 0);
    }
    return even;
}

static bool are_equal(const sample_t *sample, time_columns_t left, time_columns_t right)
{
    vec_each (row, &sample->rows)
        for (uint32_t i = 0; i < MIN(left.end - left.first, right.end - right.first); i++)
            if (!text_equal(sample_cell(row, left.first + i), sample_cell(row, right.first + i)))
                return false;
    return true;
}

/* Whether the right times are always the same few hours from the left ones. */
static bool keeps_distance(const sample_t *sample, time_columns_t left, time_columns_t right)
{
    int64_t distance = 0;
    vec_each (row, &sample->rows) {
        datetime_t a, b;
        int64_t from = 0, to = 0;
        if (!parse(sample, sample_cell(row, left.first), left.first, &a) ||
            !parse(sample, sample_cell(row, right.first), right.first, &b))
            return false;
        date_order_t order = a.month > 12 || b.month > 12 ? ORDER_MONTH_FIRST : ORDER_DAY_FIRST;
        if (row - sample->rows.at >= ROWS_COMPARED || !datetime_local(&a, order, &from) ||
            !datetime_local(&b, order, &to))
            continue;
        if (llabs(to - from) >= DAY || (row > sample->rows.at && to - from != distance))
            return false;
        distance = to - from;
    }
    return true;
}

/* Later times may also be the same rows' ends, their times in another zone, or when they were
 * made. */
static bool begins_table(const sample_t *sample, time_columns_t left, time_columns_t right)
{
    const char *own = own_heading(sample, right.first), *other = own_heading(sample, left.first);
    datetime_t a, b;
    parse(sample, first_cell(sample, left.first), left.first, &a);
    parse(sample, first_cell(sample, right.first), right.first, &b);
    if (a.has_date != b.has_date || words_have(own, WORDS_EDITED) ||
        words_have(own, WORDS_END) != words_have(other, WORDS_END))
        return false;
    if (*own && text_equal(own, other))
        return is_even(sample, right) || !are_equal(sample, left, right);
    bool is_set_apart = !*own_heading(sample, right.first - 1) ||
                        !keeps_distance(sample, left, right) ||
                        (words_have(own, WORDS_TIME) && words_have(other, WORDS_TIME));
    return is_set_apart && !names_zone(own) && !names_zone(other) && a.has_offset == b.has_offset &&
           a.offset == b.offset && is_even(sample, right) && !are_equal(sample, left, right);
}

/* A table's labels may stand before its times, under the headings with which the first begins. */
static uint32_t find_border(const sample_t *sample, time_columns_t first, time_columns_t left,
                            time_columns_t right)
{
    uint32_t like_first = right.first - first.first;
    return like_first >= left.end &&
                   text_equal(own_heading(sample, like_first), own_heading(sample, 0))
               ? like_first
               : right.first;
}

static void add_table(sample_tables_t *tables, const sample_t *sample, uint32_t first,
                      uint32_t times)
{
    if (tables->n)
        vec_last(tables)->end = first;
    vec_push(tables, (sample_table_t){first, (uint32_t)sample->headings.n});
    vec_each (row, &sample->rows)
        if (times == NONE || *sample_cell(row, times))
            vec_push(&vec_last(tables)->rows, *row);
}

sample_tables_t sections_find(const sample_t *sample, bool as_one)
{
    VEC(time_columns_t) runs = {};
    bool has_numbers = false;
    for (uint32_t i = 0; !as_one && i < sample->headings.n; i++) {
        const char *cell = first_cell(sample, i);
        if (!parse(sample, cell, i, &(datetime_t){})) {
            has_numbers |= number_is_one(cell);
            if (runs.n)
                vec_last(&runs)->has_numbers_after = has_numbers;
            continue;
        }
        if (runs.n == 0 || has_numbers)
            vec_push(&runs, (time_columns_t){i, .has_numbers_before = has_numbers});
        vec_last(&runs)->end = i + 1;
        has_numbers = false;
    }
    sample_tables_t tables = {};
    bool values_lead =
        runs.n && runs.at[0].has_numbers_before && !vec_last(&runs)->has_numbers_after;
    for (size_t i = 1, last = 0; i < runs.n; i++) {
        if (!(values_lead || runs.at[i].has_numbers_after) ||
            !begins_table(sample, runs.at[last], runs.at[i]))
            continue;
        if (tables.n == 0)
            add_table(&tables, sample, 0, runs.at[0].first);
        add_table(&tables, sample,
                  values_lead ? runs.at[i - 1].end
                              : find_border(sample, runs.at[0], runs.at[i - 1], runs.at[i]),
                  runs.at[i].first);
        last = i;
    }
    if (tables.n == 0)
        add_table(&tables, sample, 0, NONE);
    vec_free(&runs);
    return tables;
}
