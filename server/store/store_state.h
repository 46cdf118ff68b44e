/* The inside of the store, shared by the files of this folder. */
#pragma once

#include "common/base/files.h"
#include "server/store/store.h"
#include "server/store/writer.h"

struct store {
    db_t db;
    writer_t *writer;
    store_mode_t mode;
    int lock;       /* the live modes: a descriptor that holds the file's lock; else -1 */
    output_t whole; /* STORE_WHOLE: the file under its draft name */
    const scenario_t *scenario;
    bool resuming; /* the events that come are stored already */
    bool keep, dismissed;
    stored_clock_t clock;

    bytes_t batch;             /* of the journal */
    int64_t batches, standing; /* the last ids in those tables */
    int32_t slot, batch_slot;  /* opened last: now, and when the batch began */
    int64_t trades;            /* in this slot */
    int64_t posting;           /* the highest in the ledger */
    texts_t mechanisms;        /* by id */
    arena_t names, scratch;
    bytes_t record;
};

/* store.c */
void store_end_batch(store_t *store);
void store_keep_reading(store_t *store, const command_t *command); /* as its sender's last */

/* tables.c: the rows that follow from the scenario and from events. */
void tables_begin(store_t *store);

/* resume.c: reads where the stored run stands, and fails if it contradicts the scenario. */
bool resume_open(store_t *store, err_t *err);
