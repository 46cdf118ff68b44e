#include "common/base/calendar.h"

#include <stdio.h>

#include "common/base/portable.h"

enum { DAYS_BEFORE_1970 = 719162, DAYS_IN_400_YEARS = 146097, WEEKDAY_OF_1970 = 3 };

static int month_length(int year, int month)
{
    static const int lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    return lengths[month - 1] + (month == 2 && leap);
}

/* The number of 1 January, counted from 1970. */
static int64_t new_year(int64_t year)
{
    year--;
    return year * 365 + year / 4 - year / 100 + year / 400 - DAYS_BEFORE_1970;
}

bool calendar_midnight(int year, int month, int day, int64_t *local)
{
    if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 ||
        day > month_length(year, month))
        return false;
    int64_t days = new_year(year) + day - 1;
    for (int earlier = 1; earlier < month; earlier++)
        days += month_length(year, earlier);
    *local = days * DAY;
    return true;
}

date_t calendar_date(int64_t local)
{
    int64_t days = divide_down(local, DAY);
    date_t date = {
        .year = (int)(1971 + divide_down(days * 400, DAYS_IN_400_YEARS)),
        .month = 1,
        .weekday = (int)((days % 7 + 7 + WEEKDAY_OF_1970) % 7),
        .second = (int)(local - days * DAY),
    };
    while (new_year(date.year) > days)
        date.year--;
    date.day = (int)(days - new_year(date.year)) + 1;
    while (date.month < 12 && date.day > month_length(date.year, date.month))
        date.day -= month_length(date.year, date.month++);
    return date;
}

int32_t zone_offset(const zone_t *zone, int64_t instant)
{
    if (zone->n == 0)
        return 0;
    size_t low = 0;
    size_t high = zone->n;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        if (zone->at[middle].from <= instant)
            low = middle;
        else
            high = middle;
    }
    return zone->at[low].offset;
}

int zone_instants(const zone_t *zone, int64_t local, int64_t instants[2])
{
    int64_t by_old = local - zone_offset(zone, local - DAY);
    int64_t by_new = local - zone_offset(zone, local + DAY);
    int count = 0;
    instants[0] = by_old;
    if (zone_local(zone, by_old) == local)
        count++;
    if (by_new != by_old && zone_local(zone, by_new) == local)
        instants[count++] = by_new;
    return count;
}

int64_t zone_day_length(const zone_t *zone, int64_t midnight)
{
    int64_t begins[2], ends[2];
    zone_instants(zone, midnight, begins);
    zone_instants(zone, midnight + DAY, ends);
    return ends[0] - begins[0];
}

int64_t zone_add_days(const zone_t *zone, int64_t instant, int64_t days)
{
    int64_t instants[2] = {instant};
    if (days != 0)
        zone_instants(zone, zone_local(zone, instant) + days * DAY, instants);
    return instants[0];
}

stamp_t calendar_format(const zone_t *zone, int64_t instant)
{
    int offset = zone_offset(zone, instant);
    date_t date = calendar_date(instant + offset);
    stamp_t stamp;
    snprintf(stamp.text, sizeof stamp.text, "%04d-%02d-%02dT%02d:%02d:%02d%c%02d:%02d", date.year,
             date.month, date.day, date.second / HOUR, date.second / MINUTE % 60, date.second % 60,
             offset < 0 ? '-' : '+', abs(offset) / HOUR, abs(offset) / MINUTE % 60);
    return stamp;
}
