#include "common/input/readings/end_stamps.h"

#include "common/base/text.h"
#include "common/input/series/marks.h"

bool end_stamps_ask(const char *reason, place_t place, err_t *err)
{
    return err_at(err, place,
                  "%s, so they may mark the ends of their intervals; say which they mark with "
                  "--stamp start or --stamp end",
                  reason);
}

bool end_stamps_check(stamp_range_t range, const zone_t *zone, err_t *err)
{
    int first = calendar_date(zone_local(zone, range.first)).second;
    int last = calendar_date(zone_local(zone, range.last)).second;
    if (range.step > HOUR || range.first == range.last ||
        !marks_may_be_ends(first, last, (int)range.step))
        return true;
    char *reason =
        text_format("the stamps run from %s to %s", calendar_format(zone, range.first).text,
                    calendar_format(zone, range.last).text);
    end_stamps_ask(reason, range.place, err);
    free(reason);
    return false;
}
