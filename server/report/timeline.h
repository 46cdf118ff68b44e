/* A run's energy, prices and stored charge over time, in few enough points to draw. */
#pragma once

#include "server/store/db.h"

/* The `slots` slots that closed last, or all if there are fewer. A point is one slot or, in a long
 * run, some hours or days on the market's wall clock. docs/dashboard.md lists the keys. */
json_t *timeline_read(db_t *db, int64_t slots);
