/* The sums of the ledger's entries that were corrected lately. Without them each correction of a
 * slot would add up all those before it. */
#pragma once

#include "common/base/arena.h"
#include "common/base/map.h"
#include "common/model/message.h"
#include "server/store/writer.h"

/* A zeroed one is empty. */
typedef struct {
    VEC(settled_t) sums;
    map_t positions; /* by slot and account */
    arena_t keys;
    sqlite3_stmt *query;
} corrected_t;

/* As recorded_settled. */
bool corrected_recall(corrected_t *corrected, writer_t *writer, int32_t slot, uint32_t participant,
                      int64_t posting, settled_t *settled);

/* Must be given every EVENT_ENTRY, EVENT_READING and EVENT_OFFICIAL, and no other. */
void corrected_take(corrected_t *corrected, const event_t *event);

/* Before the database is closed, while no commit is under way. */
void corrected_free(corrected_t *corrected);
