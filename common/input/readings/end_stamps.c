#include "common/input/readings/end_stamps.h"

static int second_of_day(const zone_t *zone, int64_t instant)
{
    return calendar_date(zone_local(zone, instant)).second;
}

bool end_stamps_check(stamp_range_t range, const zone_t *zone, bool either, err_t *err)
{
    int first = second_of_day(zone, range.first), last = second_of_day(zone, range.last);
    bool begins_late = first == range.step, ends_late = last == 0;
    if (first == 0 || range.step > HOUR || range.first == range.last ||
        !(either ? begins_late || ends_late : begins_late && ends_late))
        return true;
    return err_at(err, range.place,
                  "the stamps run from %s to %s, so they may mark the ends of their "
                  "intervals; say which they mark with --stamp start or --stamp end",
                  calendar_format(zone, range.first).text, calendar_format(zone, range.last).text);
}
