/* Which values of a JSON document are times. */
#pragma once

#include "common/base/json.h"

typedef enum { HAS_NO_TIME, HAS_CLOCK, HAS_DATE } json_time_t;

static inline bool json_is_scalar(const json_t *value)
{
    return !json_is_object(value) && !json_is_array(value);
}

json_time_t json_time_in_text(const char *text);

/* A number is a time only if its key says so, or if it has none. */
json_time_t json_time_in(const char *key, const json_t *value);

/* The best of an object's, and from a `depth` below 2 of the objects within it. */
json_time_t json_time_in_record(json_t *record, int depth);

/* The key of a record's dated time, and of several the least that is no end, whatever their
 * order. nullptr if it has none, or has lists within it. */
const char *json_time_key(json_t *record);

/* The position of the time in a list such as [T, 1], or NONE. Grafana has it last, and pandas gives
 * the `names` beside the list. */
uint32_t json_time_position(const json_t *list, const json_t *names);
