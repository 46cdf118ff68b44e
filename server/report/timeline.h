/* A run's energy, prices and stored charge over time, in few enough points to draw. */
#pragma once

#include "server/report/selection.h"
#include "server/store/db.h"

/* The `slots` slots that closed last, or all if there are fewer. A point is one slot or, in a long
 * run, some hours or days on the market's wall clock. docs/dashboard.md lists the keys. */
json_t *timeline_read(db_t *db, int64_t slots);

/* The same for a period. One participant's points have its own prices, and its `bought_kwh` and
 * `sold_kwh` in place of the energy by level. */
json_t *timeline_read_selection(db_t *db, const scenario_t *scenario, const selection_t *selection);
