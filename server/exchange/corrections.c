/* Entries are never changed, so what becomes known of a settled slot is posted as the difference
 * that it makes. In a slot that is shared by keys, one reading may make a difference to everyone.
 */
#include "server/exchange/reckoning.h"

/* A participant whose entry is worked out again. */
typedef struct {
    standing_t old;
    position_t position;
    bool is_revised; /* it has a new reading */
    entry_t change;
} correction_t;

struct draft_posting {
    int32_t slot;
    VEC(correction_t) corrections; /* by rising participant */
    energy_t shared[LIMIT_LEVELS]; /* by how much that changes */
};

/* `revision` may be nullptr. */
static void add_correction(const exchange_t *exchange, draft_posting_t *draft, uint32_t participant,
                           const revision_t *revision)
{
    correction_t correction = {.is_revised = revision != nullptr};
    if (!standing_find(exchange, draft->slot, participant, &correction.old))
        return;
    correction.position = correction.old.position;
    if (revision) {
        correction.position.read = true;
        correction.position.reading = revision->reading;
    }
    vec_push(&draft->corrections, correction);
}

static void gather(const exchange_t *exchange, draft_posting_t *draft, const revisions_t *revisions)
{
    if (revisions->n && !reckoning_is_shared(exchange, draft->slot)) {
        vec_each (revision, revisions)
            add_correction(exchange, draft, revision->participant, revision);
        return;
    }
    exchange_expect(exchange, draft->slot);
    size_t next = 0;
    for (uint32_t i = 0; i < exchange->participants.n; i++) {
        bool is_revised = next < revisions->n && revisions->at[next].participant == i;
        add_correction(exchange, draft, i, is_revised ? &revisions->at[next++] : nullptr);
    }
}

static const position_t *position_in(const correction_t *correction, bool is_new)
{
    return is_new ? &correction->position : &correction->old.position;
}

/* Adds what is shared with the new positions to the draft, or takes off that with the old ones. */
static reckoning_t reckon(const exchange_t *exchange, draft_posting_t *draft, bool is_new)
{
    reckoning_t reckoning = reckoning_begin(exchange, draft->slot);
    if (!reckoning.sharing)
        return reckoning;
    vec_each (correction, &draft->corrections)
        reckoning_add(&reckoning, correction->old.participant, position_in(correction, is_new));
    reckoning_share(&reckoning);
    for (int level = 0; level < LIMIT_LEVELS; level++)
        draft->shared[level] += (is_new ? 1 : -1) * reckoning.sharing->by_level[level];
    return reckoning;
}

/* `now` has no peak charges, and those of `old` stand. */
static entry_t difference(const entry_t *now, const entry_t *old)
{
    return (entry_t){
        .slot = now->slot,
        .account = now->account,
        .status = ENTRY_CORRECTION,
        .cost = now->cost - (old->cost - old->peak_charge),
        .market_cost = now->market_cost - old->market_cost,
        .baseline_cost = now->baseline_cost - (old->baseline_cost - old->baseline_peak_charge),
        .meter = now->meter - old->meter,
        .demand = now->demand - old->demand,
        .generation = now->generation - old->generation,
        .bought = now->bought - old->bought,
        .sold = now->sold - old->sold,
        .import = now->import - old->import,
        .export = now->export - old->export,
        .islanded = now->islanded,
        .confirmed = now->confirmed - old->confirmed,
        .unconfirmed = now->unconfirmed - old->unconfirmed,
        .unread = now->unread - old->unread,
        .shared = {now->shared.bought - old->shared.bought, now->shared.sold - old->shared.sold,
                   now->shared.paid - old->shared.paid, now->shared.got - old->shared.got,
                   now->shared.fee - old->shared.fee, now->shared.metering - old->shared.metering,
                   now->shared.vat - old->shared.vat},
        .export_beside = now->export_beside - old->export_beside,
    };
}

/* Without a new reading, nothing else can change unless one of these does. */
static bool is_needed(const correction_t *correction)
{
    const entry_t *change = &correction->change;
    return correction->is_revised || change->cost || change->baseline_cost ||
           change->export_beside || !shared_is_none(&change->shared);
}

static draft_posting_t draft_of(const exchange_t *exchange, int32_t slot,
                                const revisions_t *revisions)
{
    draft_posting_t draft = {slot};
    gather(exchange, &draft, revisions);
    reckoning_t reckoning = reckon(exchange, &draft, false);
    vec_each (correction, &draft.corrections)
        if (slot >= exchange->settled)
            correction->old.entry =
                reckoning_entry(&reckoning, correction->old.participant, &correction->old.position);
    reckoning = reckon(exchange, &draft, true);
    size_t needed = 0;
    vec_each (correction, &draft.corrections) {
        entry_t now =
            reckoning_entry(&reckoning, correction->old.participant, &correction->position);
        correction->change = difference(&now, &correction->old.entry);
        if (is_needed(correction))
            draft.corrections.at[needed++] = *correction;
    }
    draft.corrections.n = needed;
    return draft;
}

void corrections_weigh(const exchange_t *exchange, int32_t slot, const revisions_t *revisions,
                       event_fn *emit, void *context)
{
    draft_posting_t draft = draft_of(exchange, slot, revisions);
    vec_each (correction, &draft.corrections)
        emit(context, &(event_t){EVENT_ENTRY, correction->old.participant, slot,
                                 .entry = &correction->change});
    vec_free(&draft.corrections);
}

draft_posting_t *corrections_prepare(exchange_t *exchange, int32_t slot,
                                     const revisions_t *revisions)
{
    ASSERT(slot < exchange->settled);
    draft_posting_t *draft = mem_new(draft_posting_t, 1);
    *draft = draft_of(exchange, slot, revisions);
    month_t month = peaks_month(exchange, slot);
    vec_each (correction, &draft->corrections) {
        if (!correction->is_revised)
            continue;
        position_rate(exchange, correction->old.participant, &correction->old.position,
                      &correction->position);
        peaks_add_charge(exchange, month, &correction->old.position, &correction->position,
                         &correction->change);
    }
    return draft;
}

void corrections_post(exchange_t *exchange, draft_posting_t *draft)
{
    posting_t posting = {draft->slot, exchange->corrections};
    memcpy(posting.shared, draft->shared, sizeof posting.shared);
    vec_each (correction, &draft->corrections) {
        correction->change.posting = posting.number;
        settlement_post(exchange, &posting, &correction->change,
                        correction->is_revised ? &correction->position.reading : nullptr);
    }
    if (draft->corrections.n)
        settlement_balance(exchange, &posting);
    vec_free(&draft->corrections);
    free(draft);
}

void corrections_make(exchange_t *exchange, int32_t slot, const revisions_t *revisions)
{
    draft_posting_t *draft = corrections_prepare(exchange, slot, revisions);
    exchange->corrections += draft->corrections.n > 0;
    corrections_post(exchange, draft);
}

bool corrections_submit_prices(exchange_t *exchange, const command_t *command, err_t *why)
{
    if (!prices_note(exchange, command->prices, why))
        return false;
    if (command->prices->slot < exchange->settled)
        corrections_make(exchange, command->prices->slot, &(revisions_t){});
    return true;
}
