#include "common/input/series/row_time.h"

#include "common/base/text.h"

enum { LONGEST_INTERVAL = 20 * 366 * DAY, CLOCK_BYTES = 5 };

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

/* The second of the day in a text that begins like 12:15, or -1. */
static int clock_in(const char *text)
{
    static const unsigned char highest[] = "29:59";
    for (size_t i = 0; i < CLOCK_BYTES; i++)
        if ((unsigned char)text[i] > highest[i] || text[i] < (i == 2 ? ':' : '0'))
            return -1;
    int second = ((text[0] - '0') * 10 + text[1] - '0') * HOUR +
                 ((text[3] - '0') * 10 + text[4] - '0') * MINUTE;
    return second < DAY ? second : -1;
}

/* Only a time that is all in one cell is kept, and none with AM or PM. */
static void remember(row_time_memo_t *memo, const stamps_t *stamps, const char *cell,
                     const row_time_t *time)
{
    const char *colon = strchr(cell, ':');
    size_t size = strlen(cell) + 1;
    memo->clock_at = 0;
    if (stamps->start.clock.index != NONE || stamps->end.main.index != NONE || time->has_end ||
        size > sizeof memo->text || !colon || colon - cell < 3 || !strchr("T ", colon[-3]) ||
        strpbrk(colon, "mM") || (strchr(colon, '-') && !time->absolute) ||
        clock_in(colon - 2) != time->second - time->second % MINUTE)
        return;
    memcpy(memo->text, cell, size);
    memo->clock_at = (size_t)(colon - cell) - 2;
    memo->time = *time;
}

bool row_time_recall(row_time_memo_t *memo, const stamps_t *stamps, table_t *table,
                     row_time_t *time)
{
    sample_row_t row = row_time_cells(stamps, table);
    const char *cell = sample_cell(&row, stamps->start.main.index);
    if (stamps->carries_date && *cell)
        snprintf(memo->text, sizeof memo->text, "%s", cell);
    else if (stamps->carries_date && stamps->start.main.index < row.n)
        cell = row.cells[stamps->start.main.index] = memo->text;
    size_t at = memo->clock_at;
    int second = at && strncmp(cell, memo->text, at) == 0 ? clock_in(cell + at) : -1;
    if (second >= 0 && text_equal(cell + at + CLOCK_BYTES, memo->text + at + CLOCK_BYTES)) {
        *time = memo->time;
        time->second = second + memo->time.second % MINUTE;
        time->at += time->second - memo->time.second;
        return true;
    }
    if (!row_time_read(stamps, &row, time))
        return false;
    remember(memo, stamps, cell, time);
    return true;
}
