#include "server/store/corrected.h"

#include <stdio.h>

#include "server/store/columns.h"
#include "server/store/recorded.h"

enum { MOST_SUMS = 1 << 15 }; /* then all are forgotten */

typedef struct {
    char text[24];
} sum_key_t;

static sum_key_t key_of(int32_t slot, int32_t account)
{
    sum_key_t key;
    snprintf(key.text, sizeof key.text, "%d %d", slot, account);
    return key;
}

bool corrected_sum(corrected_t *corrected, db_t *db, int32_t slot, uint32_t participant,
                   int64_t posting, entry_t *sum)
{
    sum_key_t key = key_of(slot, (int32_t)participant);
    uint32_t position = map_get(&corrected->positions, key.text);
    if (position != NONE) {
        *sum = corrected->sums.at[position];
        return true;
    }
    if (!recorded_entry_sum(db, slot, participant, posting, sum))
        return false;
    if (corrected->sums.n == MOST_SUMS)
        corrected_free(corrected);
    vec_push(&corrected->sums, *sum);
    map_put(&corrected->positions, arena_text(&corrected->keys, key.text),
            (uint32_t)corrected->sums.n - 1);
    return true;
}

#define ADD_AMOUNT(column, member) sum->member += entry->member;

void corrected_take(corrected_t *corrected, const entry_t *entry)
{
    uint32_t position =
        entry->posting ? map_get(&corrected->positions, key_of(entry->slot, entry->account).text)
                       : NONE;
    if (position == NONE)
        return;
    entry_t *sum = &corrected->sums.at[position];
    sum->status = entry->status;
    ENTRY_AMOUNTS(ADD_AMOUNT)
}

void corrected_free(corrected_t *corrected)
{
    vec_free(&corrected->sums);
    map_free(&corrected->positions);
    arena_free(&corrected->keys);
}
