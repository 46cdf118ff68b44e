/* The grid operator's readings on their way into a run: whose they are, and what they change. */
#pragma once

#include "common/wire/wire.h"
#include "server/store/store.h"

typedef struct officials officials_t;

officials_t *officials_new(const scenario_t *scenario, exchange_t *exchange, store_t *store);
void officials_free(officials_t *officials);

/* Takes a COMMAND_OFFICIAL that names meters, not participants, and gives the exchange those that
 * are news, unless it is a `dry_run`. The effect is in `arena`. nullptr on failure, which changes
 * nothing. */
Lem__Effect *officials_take(officials_t *officials, const command_t *command, bool dry_run,
                            arena_t *arena, err_t *why);
