/* Time zones from the system's tzdata. */
#pragma once

#include "common/base/calendar.h"
#include "common/base/err.h"

/* Fills an empty `zone` with the offsets from 1970 to 2100 of a name like Europe/Berlin, or of a
 * fixed offset like +01:00. Free it with vec_free. */
bool tzdata_load(const char *name, place_t place, zone_t *zone, err_t *err);
