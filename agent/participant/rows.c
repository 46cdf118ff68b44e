#include "agent/participant/rows.h"

void rows_take(participant_t *participant, const participant_spec_t *row, int32_t slot)
{
    bidding_t *bidding = &participant->bidding;
    bool is_same = row->from == bidding->spec->from;
    bidding->spec = row;
    if (is_same) /* only told of again */
        return;
    bidding->update_ms = row->update_ms;
    const strategy_t *strategy = strategy_find(row->strategy.text);
    if (!participant->is_handed_over)
        participant->strategy = strategy;
    if (row->is_first || !participant->strategy->move)
        bidding->moved = 0;
    free(bidding->memory);
    bidding->memory = nullptr;
    devices_replace(&participant->devices, bidding->scenario, row, slot);
    devices_replace(&participant->baseline_devices, bidding->scenario, row, slot);
}
