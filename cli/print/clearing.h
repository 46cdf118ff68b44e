/* The result of `lem clear`, for people. */
#pragma once

#include "server/book/mechanism.h"

/* `result` is from clear_book. `grid_given` says whether the rules had the grid's prices. */
void clearing_print(const json_t *result, const mechanism_t *mechanism, bool grid_given);
