/* The point from which a run resumes: the standing commands and the last snapshot. The journal
 * after it is one slot's at most, however long the run has been. The snapshot only saves time:
 * without one that can be used, the whole journal gives the same state. */
#pragma once

#include "server/store/batches.h"

/* How far the run had come when a snapshot was taken. Zeroes stand for its beginning. */
typedef struct {
    journal_position_t journal;
    int64_t posting; /* the highest in the ledger */
} resume_point_t;

/* Between two slots: replaces the snapshot. */
void resume_save(writer_t *writer, exchange_t *exchange, resume_point_t point);

/* Brings a new exchange to the stored snapshot, if there is one that can be used. */
bool resume_load(db_t *db, const scenario_t *scenario, exchange_t *exchange, resume_point_t *point,
                 err_t *err);

/* Adds a trade, an order or an entry to a checksum that does not depend on their order. Other
 * events are passed over. `sum` is a uint64_t. */
void resume_sum_event(void *sum, const event_t *event);

/* That checksum of the rows that were stored after a snapshot, whose next slot was `slot`. */
uint64_t resume_sum_stored(db_t *db, const scenario_t *scenario, resume_point_t point,
                           int32_t slot);
