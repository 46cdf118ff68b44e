/* What a run holds about one participant, for restoring it. Failures stick to the db_t. */
#pragma once

#include "common/model/message.h"
#include "common/model/scenario.h"
#include "server/store/fills.h"

/* Hands over its accepted reading of the latest slot, if there is one. */
void history_reading(db_t *db, const scenario_t *scenario, uint32_t participant, command_fn *take,
                     void *context);

/* Emits the reading that holds for each of its settled slots from `first` on, rising by slot. */
void history_readings(db_t *db, const scenario_t *scenario, uint32_t participant, int32_t first,
                      event_fn *emit, void *context);

/* For each closed slot from `first` on in which it had orders, emits the opening, the orders and
 * the fills. Then its entries, for the slots that were settled from `first` on. Only the latest
 * LIMIT_RESTORED_SLOTS count. `last` is the slot that was opened last. */
void history_events(db_t *db, fills_t *fills, const scenario_t *scenario, uint32_t participant,
                    int32_t first, int32_t last, event_fn *emit, void *context);
