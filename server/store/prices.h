/* The prices and fees that a run took from series, kept with it so that it needs no other file.
 * They are kept as far as the run has come, so a live market's files may still grow. */
#pragma once

#include "common/model/scenario.h"
#include "server/store/writer.h"

/* Keeps those of one slot. The exchange looks one slot ahead of the open one. */
void prices_write(writer_t *writer, const scenario_t *scenario, int32_t slot);

/* Gives a stored scenario its prices, in place of scenario_load_series. A series that the run did
 * not use, or that one of `sets` changes, is read from its file. */
bool prices_read(db_t *db, scenario_t *scenario, const texts_t *sets, err_t *err);

/* Whether the loaded prices of the first `slots` slots are the stored ones. */
bool prices_match(db_t *db, const scenario_t *scenario, int32_t slots, err_t *err);
