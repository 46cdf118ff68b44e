/* The participants of a scenario that has been read, while its market runs. Its document changes
 * with them, so that it can be stored again. A change moves the participants in memory. */
#pragma once

#include "common/input/document/node.h"
#include "common/model/scenario.h"

/* Lists a newcomer as not active. `keys` is a YAML map of its other keys. After a failure
 * the scenario is only good to be freed. */
bool roster_add(scenario_t *scenario, const char *name, const char *keys, err_t *err);

/* A copy of a participant's row, with the scenario's defaults for the keys that it leaves out. */
node_t *roster_whole_row(arena_t *arena, const scenario_t *scenario, const node_t *row);

/* Before a run is resumed: takes over the newcomers that `stored` has, in their places, whether or
 * not the scenario lists them, and forgets those that are not active and that the run has never
 * heard of. What else differs is left for the store to refuse. */
bool roster_follow(scenario_t *scenario, const scenario_t *stored, err_t *err);
