/* A participant's rows as its agent is told of them: the keys that change, and the values of the
 * series that those name. An agent's bundle has only the series that it began with. */
#pragma once

#include "common/model/scenario.h"
#include "common/wire/wire.h"

typedef struct row_values row_values_t;

row_values_t *row_values_new(const scenario_t *scenario);
void row_values_free(row_values_t *values);

/* nullptr if its row never changes. `slot` is the open one. The message is good until the values
 * are forgotten. */
Lem__Rows *row_values_describe(row_values_t *values, uint32_t participant, int32_t slot,
                               arena_t *arena);

/* Whether some of the values that were read end within days, and before the run does, while their
 * files may have more. */
bool row_values_are_stale(const row_values_t *values, int32_t slot);

/* The files will be read again. */
void row_values_forget(row_values_t *values);
