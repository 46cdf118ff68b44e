/* Settling a slot, and posting to the ledger. */
#include "server/exchange/reckoning.h"

void settlement_open_slot(exchange_t *exchange, int32_t slot)
{
    delivery_t *delivery = exchange_delivery(exchange, slot);
    *delivery = (delivery_t){.positions = delivery->positions};
    delivery->positions.n = 0;
    vec_each (info, &exchange->participants)
        vec_push(&delivery->positions,
                 (position_t){.islanded = exchange->markets.at[info->home].islanded});
}

void settlement_post(exchange_t *exchange, posting_t *posting, const entry_t *entry,
                     const reading_t *reading)
{
    uint32_t participant = (uint32_t)entry->account;
    if (reading)
        exchange_emit_of(
            exchange, entry->slot,
            (event_t){EVENT_READING, participant, .reading = {reading, entry->posting}});
    if (reading && reading->heating.delivered != UNKNOWN)
        exchange_emit_of(exchange, entry->slot,
                         (event_t){EVENT_HEATING, participant, .heating = &reading->heating});
    exchange_emit(exchange, (event_t){EVENT_ENTRY, participant, .entry = entry});
    posting->paid += entry->cost;
    posting->grid += entry->cost - entry->market_cost;
    posting->fees += entry->shared.fee;
    posting->metering += entry->shared.metering;
    posting->vat += entry->shared.vat;
}

/* A correction leaves out the accounts that it does not change, but for the grid's. */
static void post_income(exchange_t *exchange, const posting_t *posting, int32_t account,
                        money_t income)
{
    entry_t entry = {posting->slot, account, posting->number,
                     posting->number ? ENTRY_CORRECTION : ENTRY_FINAL, .cost = -income};
    if (!posting->number || income || account == ACCOUNT_GRID)
        exchange_emit(exchange, (event_t){EVENT_ENTRY, NONE, .entry = &entry});
}

void settlement_balance(exchange_t *exchange, const posting_t *posting)
{
    ASSERT(posting->paid == posting->grid + posting->fees + posting->metering + posting->vat);
    post_income(exchange, posting, ACCOUNT_GRID, posting->grid);
    post_income(exchange, posting, ACCOUNT_FEES, posting->fees);
    post_income(exchange, posting, ACCOUNT_METERING, posting->metering);
    post_income(exchange, posting, ACCOUNT_VAT, posting->vat);
    for (int level = 0; level < LIMIT_LEVELS; level++) {
        level_shared_t shared = {posting->slot, level, posting->number, posting->shared[level]};
        if (shared.energy)
            exchange_emit(exchange, (event_t){EVENT_SHARED, NONE, .shared = &shared});
    }
}

void settlement_close_slot(exchange_t *exchange)
{
    int32_t slot = exchange->now.slot - READING_DELAY;
    if (slot < 0)
        return;
    ASSERT(slot == exchange->settled);
    const delivery_t *delivery = exchange_delivery(exchange, slot);
    const position_t *positions = delivery->positions.at;
    posting_t posting = {slot, .fees = delivery->fees, delivery->metering, delivery->vat};
    reckoning_t reckoning = reckoning_begin(exchange, slot);
    if (reckoning.sharing) {
        for (uint32_t i = 0; i < delivery->positions.n; i++)
            if (membership_has(exchange_membership(exchange, i), slot))
                reckoning_add(&reckoning, i, &positions[i]);
        reckoning_share(&reckoning);
        memcpy(posting.shared, reckoning.sharing->by_level, sizeof posting.shared);
    }
    month_t month = peaks_month(exchange, slot);
    for (uint32_t i = 0; i < delivery->positions.n; i++) {
        if (!membership_has(exchange_membership(exchange, i), slot))
            continue;
        entry_t entry = reckoning_entry(&reckoning, i, &positions[i]);
        peaks_add_charge(exchange, month, nullptr, &positions[i], &entry);
        settlement_post(exchange, &posting, &entry,
                        positions[i].read ? &positions[i].reading : nullptr);
        if (exchange->expectations.n && positions[i].read)
            outlook_learn(exchange, slot, i, positions[i].reading.net);
    }
    settlement_balance(exchange, &posting);
    exchange->settled++;
}
