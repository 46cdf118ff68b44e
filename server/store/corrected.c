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

static void forget_all(corrected_t *corrected)
{
    vec_free(&corrected->sums);
    map_free(&corrected->positions);
    arena_free(&corrected->keys);
}

static settled_t *find(const corrected_t *corrected, int32_t slot, int32_t account)
{
    uint32_t position =
        corrected->sums.n ? map_get(&corrected->positions, key_of(slot, account).text) : NONE;
    return position == NONE ? NULL : &corrected->sums.at[position];
}

bool corrected_recall(corrected_t *corrected, writer_t *writer, int32_t slot, uint32_t participant,
                      int64_t posting, settled_t *settled)
{
    const settled_t *known = find(corrected, slot, (int32_t)participant);
    if (known) {
        *settled = *known;
        return true;
    }
    if (!recorded_settled(writer_read(writer), &corrected->query, slot, participant, posting,
                          settled))
        return false;
    if (corrected->sums.n == MOST_SUMS)
        forget_all(corrected);
    vec_push(&corrected->sums, *settled);
    map_put(&corrected->positions,
            arena_text(&corrected->keys, key_of(slot, (int32_t)participant).text),
            (uint32_t)corrected->sums.n - 1);
    return true;
}

#define ADD_AMOUNT(column, member) settled->sum.member += entry->member;

void corrected_take(corrected_t *corrected, const event_t *event)
{
    settled_t *settled = NULL;
    if (event->type == EVENT_ENTRY) {
        const entry_t *entry = event->entry;
        if (entry->posting && (settled = find(corrected, entry->slot, entry->account))) {
            settled->sum.status = entry->status;
            ENTRY_AMOUNTS(ADD_AMOUNT)
        }
    } else if (event->reading.posting &&
               (settled = find(corrected, event->slot, (int32_t)event->participant))) {
        if (event->type == EVENT_OFFICIAL)
            settled->official = true;
        else
            settled->reading = *event->reading.values;
        if (!settled->official)
            settled->reported = settled->reading;
    }
}

void corrected_free(corrected_t *corrected)
{
    forget_all(corrected);
    sqlite3_finalize(corrected->query);
    corrected->query = NULL;
}
