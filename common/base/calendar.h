/* Instants, dates and time zones. An instant is Unix time in seconds. A *local* time is the same
 * count read off a wall clock: what the instant would be if that clock showed UTC. */
#pragma once

#include "common/base/vec.h"

enum { MINUTE = 60, HOUR = 3600, DAY = 86400 };

typedef struct {
    int64_t from;   /* instant */
    int32_t offset; /* seconds east of UTC */
} zone_shift_t;

/* A zone's offsets, rising in time (see common/input/time/tzdata.h). A zeroed one is UTC. */
typedef VEC(zone_shift_t) zone_t;

typedef struct {
    int year, month, day; /* month and day count from 1 */
    int weekday;          /* 0 for Monday */
    int second;           /* of the day */
} date_t;

/* The local time of a day's midnight. False if there is no such day. */
bool calendar_midnight(int year, int month, int day, int64_t *local);
date_t calendar_date(int64_t local);

int32_t zone_offset(const zone_t *zone, int64_t instant);

static inline int64_t zone_local(const zone_t *zone, int64_t instant)
{
    return instant + zone_offset(zone, instant);
}

/* The instants at which the zone's clocks show `local`, earlier first. Returns how many there are:
 * 2 in a repeated hour, 0 in a skipped one, where instants[0] reads it with the old offset. */
int zone_instants(const zone_t *zone, int64_t local, int64_t instants[2]);

/* The seconds of the day that begins at that local midnight. */
int64_t zone_day_length(const zone_t *zone, int64_t midnight);

/* The same time on the wall clock, `days` later. */
int64_t zone_add_days(const zone_t *zone, int64_t instant, int64_t days);

typedef struct {
    char text[48];
} stamp_t;

/* ISO 8601 with the zone's offset: 2024-06-01T12:00:00+02:00. */
stamp_t calendar_format(const zone_t *zone, int64_t instant);

/* A length of time. Days are calendar days, so their length depends on where they start. */
typedef struct {
    int64_t days, ms;
} duration_t;

/* Its length if a day has 24 hours. */
static inline int64_t duration_ms(duration_t duration)
{
    return duration.days * DAY * 1000 + duration.ms;
}
