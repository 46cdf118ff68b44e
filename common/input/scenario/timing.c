#include "common/input/scenario/timing.h"

#include "common/base/text.h"
#include "common/input/time/when.h"

bool timing_read_duration(timing_t *time, word_t written, err_t *err)
{
    time->slots = LIMIT_SLOTS;
    time->endless = written.text && text_equal(written.text, "open");
    time->open_ended = time->endless || !written.text;
    if (time->open_ended)
        return true;
    duration_t duration;
    if (!when_parse_duration(written.text, &duration))
        return err_at(err, written.place,
                      "duration must be a length of time such as 6h or 7d, or open, not '%s'",
                      written.text);
    int64_t ms =
        (zone_add_days(&time->zone, time->start, duration.days) - time->start) * 1000 + duration.ms;
    if (ms <= 0 || ms % time->slot_ms != 0)
        return err_at(err, written.place, "the duration %s is not a whole number of slots",
                      written.text);
    if (ms / time->slot_ms > LIMIT_SLOTS)
        return err_at(err, written.place, "the duration %s has more than %d slots", written.text,
                      LIMIT_SLOTS);
    time->slots = (int32_t)(ms / time->slot_ms);
    return true;
}

bool timing_read_slot(const timing_t *time, word_t at, int32_t *slot, err_t *err)
{
    duration_t since = {};
    int64_t instant = 0;
    if (when_parse_duration(at.text, &since))
        instant = zone_add_days(&time->zone, time->start, since.days);
    else if (!when_parse_instant(at.text, &time->zone, at.place, &instant, err))
        return false;
    int64_t ms = (instant - time->start) * 1000 + since.ms;
    *slot = (int32_t)CLAMP((ms + time->slot_ms - 1) / time->slot_ms, 0, LIMIT_SLOTS);
    return true;
}
