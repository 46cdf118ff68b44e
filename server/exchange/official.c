/* The grid operator's official readings. Those of one command and slot make one correction. */
#include "server/exchange/reckoning.h"

int32_t exchange_delivered(const exchange_t *exchange)
{
    return CLAMP(exchange->now.slot - READING_DELAY + 1, 0, exchange->rules->time.slots);
}

static bool is_same(const reading_t *a, const reading_t *b)
{
    return a->net == b->net && a->demand == b->demand && a->generation == b->generation &&
           reading_imported(a) == reading_imported(b);
}

/* What an official reading makes of a participant's slot. */
typedef struct {
    revision_t revision;
    bool was_official, differs;
} outranked_t;

/* False if the participant was not in the market then, or the slot is not delivered. */
static bool outrank(const exchange_t *exchange, int32_t slot, uint32_t participant,
                    const reading_t *official, outranked_t *outranked)
{
    standing_t standing;
    if (official->net == UNKNOWN || slot < 0 || slot >= exchange_delivered(exchange) ||
        !standing_find(exchange, slot, participant, &standing))
        return false;
    reading_t merged = readings_outrank(official, &standing.reported);
    const position_t *position = &standing.position;
    *outranked = (outranked_t){{participant, merged},
                               position->official,
                               !position->read || !is_same(&merged, &position->reading)};
    return true;
}

bool exchange_judge_official(const exchange_t *exchange, int32_t slot, uint32_t participant,
                             const reading_t *official, novelty_t *novelty)
{
    outranked_t outranked;
    if (!outrank(exchange, slot, participant, official, &outranked))
        return false;
    *novelty = !outranked.was_official ? NOVELTY_FIRST
               : outranked.differs     ? NOVELTY_REVISED
                                       : NOVELTY_NONE;
    return true;
}

bool exchange_check_official(const official_t *official, err_t *why)
{
    for (size_t i = 0; i < official->n; i++)
        if (!readings_are_sound(&official->readings[i], why))
            return false;
    return true;
}

typedef struct {
    uint32_t participant;
    const official_t *official;
} owned_t;

/* A command's readings by rising participant, and what they make of the slot in hand. */
typedef struct {
    VEC(owned_t) owned;
    size_t slots;
    revisions_t revisions; /* those that differ from what stands */
    VEC(const owned_t *) taken;
    revisions_t merged; /* for each of `taken` */
} sheet_t;

static int compare_owned(const void *a, const void *b)
{
    return COMPARE(((const owned_t *)a)->participant, ((const owned_t *)b)->participant);
}

static bool sort_out(const exchange_t *exchange, const command_t *command, sheet_t *sheet,
                     err_t *why)
{
    if (command->slot < 0 || command->slot >= LIMIT_SLOTS)
        return err_add(why, "the run has no slot %d", command->slot);
    vec_each (official, &command->official) {
        uint32_t participant = map_get(&exchange->rules->participant_names, official->name);
        if (participant == NONE)
            return err_add(why, "this market has no participant '%s'", official->name);
        if (!exchange_check_official(official, why))
            return false;
        vec_push(&sheet->owned, (owned_t){participant, official});
        sheet->slots = MAX(sheet->slots, official->n);
    }
    vec_sort(&sheet->owned, compare_owned);
    for (size_t i = 1; i < sheet->owned.n; i++)
        if (sheet->owned.at[i].participant == sheet->owned.at[i - 1].participant)
            return err_add(why, "the readings of %s are given twice",
                           sheet->owned.at[i].official->name);
    return true;
}

static void turn_to(const exchange_t *exchange, sheet_t *sheet, int32_t slot, size_t index)
{
    sheet->revisions.n = sheet->taken.n = sheet->merged.n = 0;
    vec_each (owned, &sheet->owned) {
        outranked_t outranked;
        if (index >= owned->official->n || !outrank(exchange, slot, owned->participant,
                                                    &owned->official->readings[index], &outranked))
            continue;
        vec_push(&sheet->taken, owned);
        vec_push(&sheet->merged, outranked.revision);
        if (outranked.differs)
            vec_push(&sheet->revisions, outranked.revision);
    }
}

static void free_sheet(sheet_t *sheet)
{
    vec_free(&sheet->owned);
    vec_free(&sheet->revisions);
    vec_free(&sheet->taken);
    vec_free(&sheet->merged);
}

bool exchange_weigh_official(const exchange_t *exchange, const command_t *command, event_fn *emit,
                             void *context, err_t *why)
{
    sheet_t sheet = {};
    bool ok = sort_out(exchange, command, &sheet, why);
    for (size_t i = 0; ok && i < sheet.slots; i++) {
        int32_t slot = command->slot + (int32_t)i;
        turn_to(exchange, &sheet, slot, i);
        if (sheet.revisions.n)
            corrections_weigh(exchange, slot, &sheet.revisions, emit, context);
    }
    free_sheet(&sheet);
    return ok;
}

/* They take the number of a correction even where they post none, which dates them among those. */
static void take_slot(exchange_t *exchange, const sheet_t *sheet, int32_t slot, size_t index)
{
    bool is_settled = slot < exchange->settled;
    draft_posting_t *draft = is_settled && sheet->revisions.n
                                 ? corrections_prepare(exchange, slot, &sheet->revisions)
                                 : nullptr;
    exchange->corrections++;
    for (size_t i = 0; i < sheet->taken.n; i++) {
        const owned_t *owned = sheet->taken.at[i];
        exchange_emit_of(
            exchange, slot,
            (event_t){EVENT_OFFICIAL, owned->participant,
                      .reading = {&owned->official->readings[index], exchange->corrections}});
        if (is_settled)
            continue;
        readings_note(exchange, slot, owned->participant, &sheet->merged.at[i].reading);
        exchange_delivery(exchange, slot)->positions.at[owned->participant].official = true;
    }
    if (draft)
        corrections_post(exchange, draft);
}

bool official_submit(exchange_t *exchange, const command_t *command, err_t *why)
{
    sheet_t sheet = {};
    bool ok = sort_out(exchange, command, &sheet, why);
    if (ok)
        readings_take_late(exchange);
    for (size_t i = 0; ok && i < sheet.slots; i++) {
        turn_to(exchange, &sheet, command->slot + (int32_t)i, i);
        if (sheet.taken.n)
            take_slot(exchange, &sheet, command->slot + (int32_t)i, i);
    }
    free_sheet(&sheet);
    return ok;
}
