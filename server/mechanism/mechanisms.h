/* The table of mechanisms. A new one is a file that defines a mechanism_t, and a row in
 * mechanisms.c. */
#pragma once

#include "server/book/mechanism.h"

/* Each in turn, and nullptr past the last. */
const mechanism_t *mechanism_at(size_t index);

/* nullptr if there is none of that name. */
const mechanism_t *mechanism_find(const char *name);

/* The options of those that have any, for scenario_read. */
const section_t *mechanism_section(size_t index);

/* Whether the named one exists and can run in this scenario. */
bool mechanism_check(word_t name, const scenario_t *scenario, err_t *err);

/* Whether the level is cleared by a matcher outside the exchange. Its mechanism has
 * been checked. */
bool level_is_external(const level_t *level);
