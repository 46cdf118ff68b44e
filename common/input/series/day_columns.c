#include "common/input/series/day_columns.h"

#include "common/input/legend/words.h"
#include "common/input/time/datetime.h"

enum { LEAST_DAY_COLUMNS = 2 };

int day_columns_length(long most)
{
    static const int lengths[] = {HOUR, 30 * MINUTE, 15 * MINUTE, 5 * MINUTE};
    for (size_t i = 0; i < COUNT(lengths); i++)
        for (int hours = 23; hours <= 25; hours++)
            if (most == hours * HOUR / lengths[i])
                return lengths[i];
    return 0;
}

/* The number in a heading such as 7, H7, hh_7, Hour 7 or H2Q3, or -1. Hour 3B repeats Hour 3A. */
static long interval_number(const char *heading, bool *is_repeat)
{
    token_t token = token_from(heading);
    if (token.at != heading)
        return -1;
    if (token_among(token, "h hh he hr hour stunde hora interval period"))
        token = token_after(token);
    char *rest = nullptr;
    long number = token.length < 4 ? strtol(token.at, &rest, 10) : 0;
    if (!rest || rest == token.at)
        return -1;
    *is_repeat = *rest == 'B';
    if (*rest == 'Q' && rest[1] >= '1' && rest[1] <= '4' && !rest[2])
        return 4 * (number - 1) + rest[1] - '0';
    return !*rest || (number <= 3 && strchr("AB", *rest) && !rest[1]) ? number : -1;
}

static day_columns_t find_numbered(const char *const *headings, size_t count, bool any_day)
{
    day_columns_t columns = {};
    long first = 0, found = 0;
    for (uint32_t i = 0; i < count; i++) {
        bool is_repeat = false;
        long number = interval_number(headings[i], &is_repeat);
        first = found == 0 && number == 1 ? 1 : first;
        if (number < 0 || number != first + found - is_repeat || (is_repeat && found == 0))
            continue;
        found += !is_repeat;
        vec_push(&columns, (day_column_t){i, .count = (int)found, .is_repeat = is_repeat});
    }
    int length = day_columns_length(found);
    if (!length || (found * length != DAY && !(any_day && first == 1)))
        columns.n = 0;
    vec_each (column, &columns) {
        column->length = length;
        column->second = (column->count - 1) * length;
        column->count = first == 1 && (size_t)found == columns.n ? column->count : 0;
    }
    return columns;
}

day_columns_t day_columns_find(const char *const *headings, size_t count, bool any_day)
{
    day_columns_t columns = {};
    for (uint32_t i = 0; i < count; i++) {
        datetime_t from, to;
        if (!datetime_parse(headings[i], (datetime_style_t){}, &from, &to) || from.has_date)
            continue;
        day_column_t column = {i, from.second};
        if (to.has_clock)
            column.length = (to.second - from.second + DAY - 1) % DAY + 1;
        /* Past midnight it is the next day; the repeated hour of autumn goes back less far. */
        if (columns.n && column.second < vec_last(&columns)->second - HOUR)
            column.second += DAY;
        vec_push(&columns, column);
    }
    if (columns.n >= LEAST_DAY_COLUMNS)
        return columns;
    vec_free(&columns);
    return find_numbered(headings, count, any_day);
}
