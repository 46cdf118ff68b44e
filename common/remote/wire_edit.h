/* The edits of a scenario, to and from the protocol. What is converted lives in the given arena, or
 * points into its source. */
#pragma once

#include "common/model/scenario.h"
#include "common/wire/wire.h"

Lem__Edit **wire_from_edits(arena_t *arena, const edit_t *edits, size_t count);

/* Adds to `edits`. Fails on one without a key, or with a value that is no JSON. */
bool wire_to_edits(arena_t *arena, Lem__Edit *const *messages, size_t count, edits_t *edits,
                   err_t *err);
