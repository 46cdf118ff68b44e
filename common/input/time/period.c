#include "common/input/time/period.h"

#include <stdio.h>

#include "common/input/time/when.h"

static const char *const month_names[] = {"January",   "February", "March",    "April",
                                          "May",       "June",     "July",     "August",
                                          "September", "October",  "November", "December"};

/* The first slot that starts at the instant or later, within the run. */
static int32_t slot_from(const timing_t *time, int64_t instant)
{
    int64_t slot = -divide_down(time->start - instant, time->slot_ms / 1000);
    return (int32_t)CLAMP(slot, 0, time->slots);
}

static period_t between(const timing_t *time, int64_t from, int64_t to)
{
    return (period_t){from, to, slot_from(time, from), slot_from(time, to)};
}

/* Where the clocks skip midnight, the day begins as they jump. */
static int64_t day_start(const timing_t *time, int64_t midnight)
{
    int64_t instants[2];
    zone_instants(&time->zone, midnight, instants);
    return instants[0];
}

static period_t day_at(const timing_t *time, int64_t local)
{
    int64_t midnight = divide_down(local, DAY) * DAY;
    return between(time, day_start(time, midnight), day_start(time, midnight + DAY));
}

static int64_t first_of_month(int64_t local)
{
    return (divide_down(local, DAY) - (calendar_date(local).day - 1)) * DAY;
}

static period_t month_at(const timing_t *time, int64_t local)
{
    int64_t first = first_of_month(local);
    return between(time, day_start(time, first), day_start(time, first_of_month(first + 31 * DAY)));
}

period_t period_of_slots(const timing_t *time, int32_t first, int32_t end)
{
    return (period_t){timing_slot_start(time, first), timing_slot_start(time, end), first, end};
}

period_t period_of_run(const timing_t *time)
{
    return period_of_slots(time, 0, time->slots);
}

period_t period_month_of(const timing_t *time, int32_t slot)
{
    return month_at(time, zone_local(&time->zone, timing_slot_start(time, slot)));
}

period_t period_day_of(const timing_t *time, int32_t slot)
{
    return day_at(time, zone_local(&time->zone, timing_slot_start(time, slot)));
}

/* ---- Reading ---- */

static const zone_t utc;

/* The local midnight of a text that is a date and nothing else. */
static bool read_date(const char *text, int64_t *local)
{
    err_t ignored = {};
    bool ok = strlen(text) == strlen("2026-03-01") &&
              when_parse_instant(text, &utc, (place_t){}, local, &ignored);
    err_clear(&ignored);
    return ok;
}

static bool read_month(const char *text, int64_t *local)
{
    char date[sizeof "2026-03-01"];
    return snprintf(date, sizeof date, "%s-01", text) == sizeof date - 1 && read_date(date, local);
}

/* What the text spans; a time spans nothing. */
static bool read_span(const char *text, const timing_t *time, period_t *span, err_t *err)
{
    int64_t local = 0;
    int64_t instant = 0;
    if (read_month(text, &local))
        *span = month_at(time, local);
    else if (read_date(text, &local))
        *span = day_at(time, local);
    else if (strlen(text) <= strlen("2026-03-01"))
        return err_add(err, "'%s' is not a date; write it like 2026-03-31, or a time like %s", text,
                       "2026-03-31T18:00");
    else if (when_parse_instant(text, &time->zone, (place_t){}, &instant, err))
        *span = between(time, instant, instant);
    else
        return false;
    return true;
}

static bool has_slots(const timing_t *time, const period_t *period, err_t *err)
{
    period_t run = period_of_run(time);
    if (period_is_open(&run) && period->to <= run.from)
        return err_add(err, "the period is outside the run, which starts on %s",
                       period_moment(time, run.from).text);
    if (period->from >= run.to || period->to <= run.from)
        return err_add(err, "the period is outside the run, which goes from %s to %s",
                       period_moment(time, run.from).text, period_moment(time, run.to).text);
    if (period->to <= period->from)
        return err_add(err, "the period must end after its start, %s",
                       period_moment(time, period->from).text);
    return period->first < period->end ||
           err_add(err, "no slot starts in the period %s", period_name(time, period).text);
}

bool period_parse_month(const char *text, const timing_t *time, period_t *period, err_t *err)
{
    int64_t local = 0;
    if (!read_month(text, &local))
        return err_add(err, "'%s' is not a month; write it like 2026-03", text);
    *period = month_at(time, local);
    return has_slots(time, period, err);
}

bool period_parse(const char *from, const char *to, const timing_t *time, period_t *period,
                  err_t *err)
{
    period_t start = period_of_run(time);
    period_t end = start;
    if ((from && !read_span(from, time, &start, err)) || (to && !read_span(to, time, &end, err)))
        return false;
    *period = between(time, start.from, end.to);
    return has_slots(time, period, err);
}

/* ---- Names ---- */

static date_t date_at(const timing_t *time, int64_t instant)
{
    return calendar_date(zone_local(&time->zone, instant));
}

static bool is_month(const timing_t *time, const period_t *period)
{
    period_t month = month_at(time, zone_local(&time->zone, period->from));
    return month.from == period->from && month.to == period->to;
}

static bool is_of_days(const timing_t *time, const period_t *period)
{
    return day_at(time, zone_local(&time->zone, period->from)).from == period->from &&
           day_at(time, zone_local(&time->zone, period->to)).from == period->to;
}

static bool is_same_day(date_t a, date_t b)
{
    return a.year == b.year && a.month == b.month && a.day == b.day;
}

typedef struct {
    char text[20];
} part_t;

static part_t day_name(date_t date)
{
    part_t name;
    snprintf(name.text, sizeof name.text, "%d %s %d", date.day, month_names[date.month - 1],
             date.year);
    return name;
}

static part_t day_key(date_t date)
{
    part_t key;
    snprintf(key.text, sizeof key.text, "%04d-%02d-%02d", date.year, date.month, date.day);
    return key;
}

static part_t clock_text(date_t date, const char *colon)
{
    part_t clock;
    size_t length = (size_t)snprintf(clock.text, sizeof clock.text, "%02d%s%02d",
                                     date.second / HOUR, colon, date.second % HOUR / MINUTE);
    if (date.second % MINUTE)
        snprintf(clock.text + length, sizeof clock.text - length, "%s%02d", colon,
                 date.second % MINUTE);
    return clock;
}

stamp_t period_moment(const timing_t *time, int64_t instant)
{
    date_t date = date_at(time, instant);
    stamp_t moment;
    snprintf(moment.text, sizeof moment.text, "%s, %s", day_name(date).text,
             clock_text(date, ":").text);
    return moment;
}

period_name_t period_name(const timing_t *time, const period_t *period)
{
    date_t first = date_at(time, period->from);
    date_t last = date_at(time, period->to - 1);
    date_t end = date_at(time, period->to);
    period_name_t name;
    if (period_is_open(period))
        snprintf(name.text, sizeof name.text, "%s onward", period_moment(time, period->from).text);
    else if (is_month(time, period))
        snprintf(name.text, sizeof name.text, "%s %d", month_names[first.month - 1], first.year);
    else if (is_of_days(time, period) && is_same_day(first, last))
        snprintf(name.text, sizeof name.text, "%s", day_name(first).text);
    else if (is_of_days(time, period))
        snprintf(name.text, sizeof name.text, "%s to %s", day_name(first).text,
                 day_name(last).text);
    else
        snprintf(name.text, sizeof name.text, "%s to %s", period_moment(time, period->from).text,
                 is_same_day(first, end) ? clock_text(end, ":").text
                                         : period_moment(time, period->to).text);
    return name;
}

period_name_t period_key(const timing_t *time, const period_t *period)
{
    date_t first = date_at(time, period->from);
    date_t end = date_at(time, period->to);
    period_name_t key;
    if (period_is_open(period))
        snprintf(key.text, sizeof key.text, "%sT%s_onward", day_key(first).text,
                 clock_text(first, "").text);
    else if (is_month(time, period))
        snprintf(key.text, sizeof key.text, "%04d-%02d", first.year, first.month);
    else if (is_of_days(time, period))
        snprintf(key.text, sizeof key.text, "%s_%s", day_key(first).text,
                 day_key(date_at(time, period->to - 1)).text);
    else
        snprintf(key.text, sizeof key.text, "%sT%s_%sT%s", day_key(first).text,
                 clock_text(first, "").text, day_key(end).text, clock_text(end, "").text);
    return key;
}
