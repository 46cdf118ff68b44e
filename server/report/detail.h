/* One slot in detail: how its orders' limits moved from tick to tick, and its trades. */
#pragma once

#include "common/model/scenario.h"
#include "server/store/db.h"

/* The slot has closed. Of many orders or trades, the largest are listed. Each order has `limits`,
 * pairs of a tick and the limit from then on, and `last_tick`, in which it ended. */
json_t *detail_read(db_t *db, const scenario_t *scenario, int32_t slot);
