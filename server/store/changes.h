/* A run's changes in its database, and the end that they and its series have given it. */
#pragma once

#include "common/model/scenario.h"
#include "server/store/writer.h"

/* Writes the edits of the scenario's change in that position. */
void stored_changes_write(writer_t *writer, const scenario_t *scenario, uint32_t change);

/* Gives the scenario that a run began with its applied changes and its end. If `sets` give it
 * another duration, that holds instead. The run need not be migrated. */
bool stored_changes_read(db_t *db, const texts_t *sets, scenario_t *scenario, err_t *err);

/* Grows with each change and each move of the end, so that a reader knows when to read again. */
int64_t stored_changes_count(db_t *db);
