/* A Watch as `lem ctl status --json` and the dashboard give it. */
#pragma once

#include <jansson.h>

#include "common/base/calendar.h"
#include "proto/lem.pb-c.h"

/* Its texts are safe for a terminal. */
json_t *watch_json(const Lem__Watch *watch, const zone_t *zone);
