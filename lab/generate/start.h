/* When a new community begins: at a given time, or at one that the wall clock decides. */
#pragma once

#include "common/base/calendar.h"
#include "common/base/options.h"

/* Whether --start is today, tomorrow or now. Such a community is for the real clock, so its series
 * repeat. */
bool start_is_live(const call_t *call);

/* Reads --start, or else `fallback`. Today and tomorrow begin as their dates do in `zone`, and now
 * is the beginning of the quarter of an hour. Anything else fails as a wrong call. */
bool start_read(call_t *call, const char *fallback, const zone_t *zone, int64_t *instant);
