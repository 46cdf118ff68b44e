/* The sums of the ledger's entries that were corrected lately. Without them each correction of a
 * slot would add up all those before it. */
#pragma once

#include "common/base/arena.h"
#include "common/base/map.h"
#include "common/model/message.h"
#include "common/model/scenario.h"
#include "server/store/writer.h"

/* A slot whose sums are all here, by participant. */
typedef struct {
    int32_t slot;
    size_t first, count;
} whole_slot_t;

/* A zeroed one is empty. */
typedef struct {
    VEC(settled_t) sums;
    VEC(whole_slot_t) slots; /* rising */
    map_t positions;         /* of the other sums, by slot and account */
    arena_t keys;
    sqlite3_stmt *query;
} corrected_t;

/* As recorded_settled. */
bool corrected_recall(corrected_t *corrected, writer_t *writer, int32_t slot, uint32_t participant,
                      int64_t posting, settled_t *settled);

/* Reads a settled slot's sums for all participants, unless they are here. */
void corrected_load_slot(corrected_t *corrected, writer_t *writer, const scenario_t *scenario,
                         int32_t slot, int64_t posting);

/* Must be given every EVENT_ENTRY, EVENT_READING and EVENT_OFFICIAL, and no other. */
void corrected_take(corrected_t *corrected, const event_t *event);

/* Before the database is closed, while no commit is under way. */
void corrected_free(corrected_t *corrected);
