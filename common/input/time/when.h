/* Times and durations as people write them in scenarios and on command lines. */
#pragma once

#include "common/base/calendar.h"
#include "common/base/err.h"

/* Z, UTC, +01, +0100 or +01:00, as seconds east of UTC. */
bool when_parse_offset(const char *text, int32_t *offset);

/* An ISO 8601 date, with or without a time and an offset. Without an offset it is read in `zone`,
 * where a repeated time means the first of the two and a skipped one is an error. */
bool when_parse_instant(const char *text, const zone_t *zone, place_t place, int64_t *instant,
                        err_t *err);

/* One or more numbers, each with its unit: 15m, 15 minutes, 1h30m, 7d. */
bool when_parse_duration(const char *text, duration_t *duration);

/* A time of day such as 7:30 or 18:30:15, up to 24:00, as seconds after midnight. */
bool when_parse_clock(const char *text, int64_t *second);
