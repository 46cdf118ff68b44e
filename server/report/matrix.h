/* Who sold to whom in a period. Sharing by keys has no pairs, so it is not in this. */
#pragma once

#include "common/input/time/period.h"
#include "server/exchange/indicators.h"
#include "server/store/db.h"

/* An array of matrices: one for each level below the top, outermost first, and one of participants.
 * Each is {"by": level or null, "names": [...], "others": n, "kwh": [seller][buyer]}. It names
 * those that traded most by the period's `indicators`; if there are others, a last row and column
 * sums them. */
json_t *matrix_read_all(db_t *db, const indicators_t *indicators, const period_t *period);
