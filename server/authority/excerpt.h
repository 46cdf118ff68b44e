/* A scenario for some of its participants: their own rows and series, and the market's time and
 * prices. An agent that runs from it sends what it would send from the whole. */
#pragma once

#include "common/model/scenario.h"

/* Writes scenario.yaml into `folder`, and beside it the series, resampled to slots. Those of a run
 * without an end stop at the instant `until`. Loads the scenario's series. */
bool excerpt_write(const char *folder, scenario_t *scenario, const indices_t *participants,
                   int64_t until, err_t *err);
