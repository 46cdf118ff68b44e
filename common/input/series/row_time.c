#include "common/input/series/row_time.h"

#include <stdio.h>

enum { LONGEST_INTERVAL = 20 * 366 * DAY };

static void take_clock(datetime_t *time, const datetime_t *clock)
{
    time->second = clock->second;
    time->has_clock = true;
    if (clock->has_offset) {
        time->has_offset = true;
        time->offset = clock->offset;
    }
}

static bool parse_cell(stamp_column_t column, const sample_row_t *row, datetime_t *from,
                       datetime_t *to)
{
    return datetime_parse(sample_cell(row, column.index), column.style, from, to);
}

bool row_time_spread_date(const spread_date_t *date, const sample_row_t *row, datetime_t *time)
{
    char text[64];
    const char *year = date->year == NONE ? STAMPS_TYPICAL_YEAR : sample_cell(row, date->year);
    snprintf(text, sizeof text, "%.8s-%.16s-%.8s", year, sample_cell(row, date->month),
             sample_cell(row, date->day));
    return datetime_parse(date->title ? date->title : text, (datetime_style_t){}, time,
                          &(datetime_t){}) &&
           time->has_date && !time->has_clock;
}

/* A whole number below 1000, or -1. */
static int small_number(const char *cell)
{
    size_t digits = strspn(cell, "0123456789");
    return digits && digits <= 3 && digits == strlen(cell) ? (int)strtol(cell, nullptr, 10) : -1;
}

static bool add_clock(stamp_column_t column, const sample_row_t *row, datetime_t *from,
                      datetime_t *to)
{
    datetime_t clock;
    if (column.index == NONE)
        return true;
    if (!parse_cell(column, row, &clock, to))
        return false;
    take_clock(from, &clock);
    return true;
}

/* A counted interval is stamped with its end, which on a long day is past 24:00. */
static bool read_start(const stamps_t *stamps, const sample_row_t *row, datetime_t *from,
                       datetime_t *to)
{
    *to = (datetime_t){};
    if (stamps->date.day != NONE || stamps->date.title
            ? !row_time_spread_date(&stamps->date, row, from)
            : !parse_cell(stamps->start.main, row, from, to))
        return false;
    int count = stamps->count_s ? small_number(sample_cell(row, stamps->start.clock.index)) : 0;
    int minute = stamps->minute == NONE ? 0 : small_number(sample_cell(row, stamps->minute));
    if (stamps->count_s)
        take_clock(from, &(datetime_t){.second = count * stamps->count_s});
    else if (!add_clock(stamps->start.clock, row, from, to))
        return false;
    from->second += minute * MINUTE;
    return count >= 0 && minute >= 0 && minute <= 60;
}

/* An end may be written as the last second or minute before it: 00:14:59, 00:59. */
static int64_t whole_length(int64_t length)
{
    return length % MINUTE == MINUTE - 1                                ? length + 1
           : length % (5 * MINUTE) == 4 * MINUTE && length > 5 * MINUTE ? length + MINUTE
                                                                        : length;
}

bool row_time_read(const stamps_t *stamps, const sample_row_t *row, row_time_t *time)
{
    datetime_t from, to, unused;
    int64_t start = 0;
    int64_t end = 0;
    if (!read_start(stamps, row, &from, &to) || from.has_date != stamps->dated ||
        (from.either_order && !stamps->order) || !datetime_local(&from, stamps->order, &start))
        return false;
    *time =
        (row_time_t){.at = start - from.offset, .absolute = from.has_offset, .second = from.second};
    if (stamps->end.main.index != NONE && (!parse_cell(stamps->end.main, row, &to, &unused) ||
                                           !add_clock(stamps->end.clock, row, &to, &unused)))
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

bool row_time_next(carried_date_t *carried, const stamps_t *stamps, table_t *table,
                   row_time_t *time)
{
    sample_row_t row = row_time_cells(stamps, table);
    uint32_t column = stamps->start.main.index;
    if (stamps->carries_date && *sample_cell(&row, column))
        snprintf(carried->text, sizeof carried->text, "%s", row.cells[column]);
    else if (stamps->carries_date && column < row.n)
        row.cells[column] = carried->text;
    return row_time_read(stamps, &row, time);
}
