/* An hour that is missing or doubled may be a change of the clocks in a zone that was not given. */
#pragma once

#include "common/input/series/rates.h"

/* The part of the world whose change of the clocks would explain the gap or the conflict, while
 * that of the curve does not; or nullptr. */
const char *clock_changes_explaining(const rates_t *rates, const piece_t *piece);
