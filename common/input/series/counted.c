#include "common/input/series/counted.h"

static void enter_day(counted_t *counted, int64_t midnight)
{
    if (counted->day_s && counted->midnight == midnight)
        return;
    int64_t begins[2];
    zone_instants(counted->zone, midnight, begins);
    counted->midnight = midnight;
    counted->begins = begins[0];
    counted->day_s = zone_day_length(counted->zone, midnight);
    counted->last_count = 0;
}

/* By the clock, a short day has 24 hours less one in the night. Counted through, it has the hours
 * of the night, and ends with 23. */
static void note_short_day(counted_t *counted, int end)
{
    counted->has_skipped_hour |= end == 3 * HOUR && counted->last_count;
    counted->has_last_hour |= end == counted->day_s;
    counted->has_24th_hour |= end > counted->day_s;
}

counted_place_t counted_place(counted_t *counted, row_time_t *time, int count, int length_s,
                              const char *cell)
{
    if (time->absolute)
        return COUNTED_PLACED;
    enter_day(counted, time->at - time->second);
    bool is_filled = !number_is_missing(cell);
    int end = count * length_s;
    /* Some call the repeated hour 25, and put it where it belongs. */
    if (end == DAY + HOUR && counted->day_s > DAY && !time->has_end && counted->last_count &&
        counted->last_count * length_s <= 3 * HOUR) {
        time->second = counted->last_count * length_s;
        time->at = counted->midnight + time->second;
        return COUNTED_PLACED;
    }
    if (is_filled && counted->day_s < DAY)
        note_short_day(counted, end);
    counted->last_count = count;
    if (end > (counted->through ? counted->day_s : MAX(counted->day_s, DAY)))
        return strpbrk(cell, "123456789") ? COUNTED_NO_SUCH : COUNTED_IDLE;
    if (counted->through) {
        *time =
            (row_time_t){counted->begins + end - length_s, true, true, length_s, end - length_s};
    } else if (end > DAY) {
        counted->seems_through |= is_filled;
        return COUNTED_IDLE;
    }
    return COUNTED_PLACED;
}

bool counted_was_wrong(const counted_t *counted)
{
    return !counted->through &&
           (counted->seems_through ||
            (counted->has_skipped_hour && counted->has_last_hour && !counted->has_24th_hour));
}
