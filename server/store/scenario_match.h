/* Whether a scenario is the one that a stored run began with. */
#pragma once

#include "common/input/document/node.h"
#include "common/model/scenario.h"
#include "server/store/db.h"

/* If it is not, names the first difference. Layout, the order of keys and the files of series may
 * differ, and so may the prices of slots that are still to come. */
bool scenario_match_run(db_t *db, const scenario_t *scenario, err_t *err);

/* The same for the row of one of the participants of `run`, but for its key `active`. The run's
 * defaults stand in for the keys that either leaves out. */
bool scenario_match_row(const node_t *row, const scenario_t *run, const participant_spec_t *stored,
                        err_t *err);
