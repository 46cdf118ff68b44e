/* The prices and fees that a run took from series, kept with it so that it needs no other file. */
#pragma once

#include "common/model/scenario.h"
#include "server/store/writer.h"

/* Keeps those that one slot is traded on. The exchange looks one slot ahead of the open one. */
void prices_write(writer_t *writer, const scenario_t *scenario, int32_t slot);

/* The same for the slots from `first` to `last`, in place of all that is kept from `first` on. */
void prices_write_again(writer_t *writer, const scenario_t *scenario, int32_t first, int32_t last);

/* Those of one source in each of `slots` slots, or nullptr if the run has not used it. */
price_t *prices_traded(db_t *db, const char *source, int32_t slots, arena_t *arena);

/* Gives a stored scenario its prices, in place of scenario_load_series. A series that the run did
 * not use, or that one of `sets` changes, is read from its file. */
bool prices_read(db_t *db, scenario_t *scenario, const texts_t *sets, err_t *err);

/* Keeps a price that a file has given for the slots from `first` up to `end`, or with UNSET
 * withdraws theirs. `line_ended` is about the file's last line. */
void prices_publish(writer_t *writer, const char *source, int32_t first, int32_t end, price_t price,
                    bool line_ended);

/* Puts all that were kept so into `known`, which is by slot and grows with UNSET. Returns the
 * latest `line_ended`. */
bool prices_published(db_t *db, const char *source, numbers_t *known);

/* How many slots were opened on estimates, and still wait for their prices. */
int64_t prices_outstanding(db_t *db);
