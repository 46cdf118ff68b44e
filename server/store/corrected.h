/* The sums of the ledger's entries that were corrected lately. Without them each correction of a
 * slot would add up all those before it. */
#pragma once

#include "common/base/arena.h"
#include "common/base/map.h"
#include "common/model/message.h"
#include "server/store/db.h"

/* A zeroed one is empty. */
typedef struct {
    VEC(entry_t) sums;
    map_t positions; /* by slot and account */
    arena_t keys;
} corrected_t;

/* As recorded_entry_sum. */
bool corrected_sum(corrected_t *corrected, db_t *db, int32_t slot, uint32_t participant,
                   int64_t posting, entry_t *sum);

/* Must be given every entry that is posted. */
void corrected_take(corrected_t *corrected, const entry_t *entry);

void corrected_free(corrected_t *corrected);
