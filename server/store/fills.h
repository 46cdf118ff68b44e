/* The stored fills of some participants. Trades have no index by participant, so a slot's are read
 * once for all of them. Failures stick to the db_t. */
#pragma once

#include "common/model/message.h"
#include "server/store/db.h"

typedef struct fills fills_t;

/* `last` is the slot that was opened last. The result is good until the run gains a trade. */
fills_t *fills_new(const indices_t *participants, int32_t last);
void fills_free(fills_t *fills);

/* Emits those of one of them in one slot, oldest first. `orders` are all that it has there. */
void fills_emit(fills_t *fills, db_t *db, uint32_t participant, int32_t slot,
                const order_state_t *orders, size_t count, event_fn *emit, void *context);
