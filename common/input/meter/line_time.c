#include "common/input/meter/line_time.h"

#include "common/input/table/number.h"

/* Lines so near to a change of the clocks tell which pass of the repeated hour the next one is in.
 */
enum { NEAR_CHANGE = 3 * HOUR };

/* Of a date that reads in two ways, the one that is so near to the run is meant. */
enum { NEAR_RUN = 10 * DAY };

/* A Unix time has so many digits. */
enum { UNIX_DIGITS = 10 };

static bool parse(const char *text, datetime_t *parsed)
{
    static const numeral_t numerals[] = {NUMERAL_NONE, NUMERAL_UNIX, NUMERAL_COMPACT,
                                         NUMERAL_SERIAL};
    datetime_t end;
    for (size_t i = 0; i < COUNT(numerals); i++)
        if (datetime_parse(text, (datetime_style_t){numerals[i]}, parsed, &end))
            return true;
    return false;
}

bool line_time_is_one(const char *text)
{
    return parse(text, &(datetime_t){});
}

static bool is_near_run(const timing_t *time, int64_t local)
{
    return local >= time->start - NEAR_RUN &&
           local <= timing_slot_start(time, time->slots) + NEAR_RUN;
}

static bool find_local(line_times_t *times, const timing_t *time, const datetime_t *parsed,
                       int64_t *local)
{
    int64_t other = 0;
    bool day_first = datetime_local(parsed, ORDER_DAY_FIRST, local);
    bool month_first = datetime_local(parsed, ORDER_MONTH_FIRST, &other);
    if (!parsed->either_order || (day_first && month_first && *local == other))
        return day_first;
    if (day_first && month_first && !times->order) {
        month_first = !parsed->dotted && is_near_run(time, other);
        day_first = parsed->dotted || is_near_run(time, *local);
    }
    if (!times->order && day_first != month_first)
        times->order = day_first ? ORDER_DAY_FIRST : ORDER_MONTH_FIRST;
    return times->order && datetime_local(parsed, times->order, local);
}

/* The pass of a repeated hour that is nearer to where the lines before lead. */
static int64_t choose_pass(const line_times_t *times, const int64_t instants[2])
{
    if (llabs(times->last - instants[0]) > NEAR_CHANGE + HOUR)
        return instants[0];
    int64_t expected = times->last + times->step;
    int64_t lead = llabs(instants[0] - expected) - llabs(instants[1] - expected);
    if (lead == 0)
        return instants[times->step > 0 ? instants[0] < times->last : instants[1] <= times->last];
    return instants[lead > 0];
}

static void remember(line_times_t *times, const timing_t *time, int64_t instant)
{
    if (zone_offset(&time->zone, instant - NEAR_CHANGE) ==
        zone_offset(&time->zone, instant + NEAR_CHANGE))
        return;
    int64_t step = instant - times->last;
    if (llabs(step) > 2 * NEAR_CHANGE)
        times->step = MIN(time->slot_ms / 1000, HOUR);
    else if (step)
        times->step = CLAMP(step, -HOUR, HOUR);
    times->last = instant;
}

bool line_time_read(line_times_t *times, const timing_t *time, const char *text, place_t place,
                    int64_t *instant, err_t *err)
{
    datetime_t parsed;
    int64_t local = 0;
    if (!parse(text, &parsed) || !parsed.has_date)
        return err_at(err, place, "'%s' is not a time; write it like 2024-06-01T12:00", text);
    if (number_is_one(text) && strpbrk(text, "eE") && strcspn(text, "eE") <= UNIX_DIGITS)
        return err_at(err, place, "the time %s has lost digits; a spreadsheet may have rounded it",
                      text);
    if (!find_local(times, time, &parsed, &local))
        return err_at(err, place,
                      "'%s' is no date, or does not show whether its day or its month comes "
                      "first; write it like 2024-06-01T12:00",
                      text);
    int64_t instants[2] = {local - parsed.offset};
    int count = parsed.has_offset ? 1 : zone_instants(&time->zone, local, instants);
    if (count == 0)
        return err_at(err, place, "%s does not exist: the clocks skip it", text);
    *instant = count == 2 ? choose_pass(times, instants) : instants[0];
    if (llabs(*instant - time->start) / (time->slot_ms / 1000) > LIMIT_SLOTS)
        return err_at(err, place, "%s is too far from the market's start", text);
    remember(times, time, *instant);
    return true;
}
