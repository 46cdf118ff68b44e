#include "server/store/corrected.h"

#include <stdio.h>

#include "server/store/columns.h"
#include "server/store/recorded.h"

enum { MOST_SUMS = 1 << 15 }; /* then all are forgotten */

/* The account of a sum in a whole slot, for a participant that has no entry there. */
enum { NO_ENTRY = INT32_MIN };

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
    corrected->sums.n = corrected->slots.n = 0;
    map_free(&corrected->positions);
    arena_free(&corrected->keys);
}

static const whole_slot_t *whole_slot(const corrected_t *corrected, int32_t slot)
{
    size_t i = vec_lower_bound(&corrected->slots, slot, slot);
    return i < corrected->slots.n && corrected->slots.at[i].slot == slot ? &corrected->slots.at[i]
                                                                         : nullptr;
}

/* A slot that is here whole hides the single sums of it, which then go stale. */
static settled_t *find(const corrected_t *corrected, int32_t slot, int32_t account)
{
    const whole_slot_t *whole = whole_slot(corrected, slot);
    if (account < 0 || corrected->sums.n == 0)
        return nullptr;
    if (whole && (size_t)account < whole->count)
        return &corrected->sums.at[whole->first + (size_t)account];
    uint32_t position = map_get(&corrected->positions, key_of(slot, account).text);
    return position == NONE ? nullptr : &corrected->sums.at[position];
}

bool corrected_recall(corrected_t *corrected, writer_t *writer, int32_t slot, uint32_t participant,
                      int64_t posting, settled_t *settled)
{
    const settled_t *known = find(corrected, slot, (int32_t)participant);
    if (known) {
        *settled = *known;
        return known->sum.account != NO_ENTRY;
    }
    if (!recorded_settled(writer_read(writer), &corrected->query, slot, participant, posting,
                          settled))
        return false;
    if (corrected->sums.n >= MOST_SUMS)
        forget_all(corrected);
    vec_push(&corrected->sums, *settled);
    map_put(&corrected->positions,
            arena_text(&corrected->keys, key_of(slot, (int32_t)participant).text),
            (uint32_t)corrected->sums.n - 1);
    return true;
}

#define ADD_AMOUNT(column, member) settled->sum.member += entry->member;

static void add_entry(settled_t *settled, const entry_t *entry)
{
    settled->sum.account = entry->account;
    settled->sum.status = entry->status;
    ENTRY_AMOUNTS(ADD_AMOUNT)
}

static void take_reading(settled_t *settled, const reading_t *reading, bool is_reported)
{
    settled->reading = *reading;
    if (is_reported)
        settled->reported = *reading;
}

typedef struct {
    settled_t *sums;
    int64_t *first_official; /* by participant: its posting, or INT64_MAX */
} loader_t;

static void load(void *context, const event_t *event)
{
    const loader_t *loader = context;
    settled_t *settled = &loader->sums[event->participant];
    if (event->type == EVENT_ENTRY)
        add_entry(settled, event->entry);
    else
        take_reading(settled, event->reading.values,
                     event->reading.posting < loader->first_official[event->participant]);
}

static void load_officials(db_t *db, const loader_t *loader, const whole_slot_t *whole,
                           int64_t posting)
{
    sqlite3_stmt *query = db_query(db,
                                   "SELECT participant, min(posting) FROM official_readings WHERE "
                                   "slot = ? AND posting <= ? AND participant BETWEEN 0 AND ? "
                                   "GROUP BY participant",
                                   "ili", whole->slot, posting, (int)whole->count - 1);
    while (db_next(db, query)) {
        int participant = sqlite3_column_int(query, 0);
        loader->sums[participant].official = true;
        loader->first_official[participant] = sqlite3_column_int64(query, 1);
    }
    sqlite3_finalize(query);
}

void corrected_load_slot(corrected_t *corrected, writer_t *writer, const scenario_t *scenario,
                         int32_t slot, int64_t posting)
{
    size_t count = scenario->participants.n;
    if (whole_slot(corrected, slot) || count == 0)
        return;
    if (corrected->sums.n + count > MOST_SUMS)
        forget_all(corrected);
    whole_slot_t whole = {slot, corrected->sums.n, count};
    int64_t *first_official = mem_new(int64_t, count);
    for (size_t i = 0; i < count; i++) {
        vec_push(&corrected->sums,
                 (settled_t){{slot, NO_ENTRY}, reading_unknown(), false, reading_unknown()});
        first_official[i] = INT64_MAX;
    }
    db_t *db = writer_read(writer);
    loader_t loader = {corrected->sums.at + whole.first, first_official};
    const int64_t values[] = {slot, posting};
    load_officials(db, &loader, &whole, posting);
    recorded_events_where(db, scenario, "ledger", "slot = ? AND account >= 0 AND +posting <= ?",
                          values, load, &loader);
    recorded_events_where(db, scenario, "meters", "slot = ? AND posting <= ?", values, load,
                          &loader);
    free(first_official);
    vec_insert(&corrected->slots, vec_lower_bound(&corrected->slots, slot, slot), whole);
}

void corrected_take(corrected_t *corrected, const event_t *event)
{
    settled_t *settled = nullptr;
    if (event->type == EVENT_ENTRY) {
        const entry_t *entry = event->entry;
        if (entry->posting && (settled = find(corrected, entry->slot, entry->account)))
            add_entry(settled, entry);
    } else if (event->reading.posting &&
               (settled = find(corrected, event->slot, (int32_t)event->participant))) {
        if (event->type == EVENT_OFFICIAL)
            settled->official = true;
        else
            take_reading(settled, event->reading.values, !settled->official);
    }
}

void corrected_free(corrected_t *corrected)
{
    forget_all(corrected);
    vec_free(&corrected->sums);
    vec_free(&corrected->slots);
    sqlite3_finalize(corrected->query);
    corrected->query = nullptr;
}
