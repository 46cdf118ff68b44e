#include "agent/participant/rows.h"

/* A device that was there before keeps its charge, as far as that fits. */
static void replace_devices(devices_t *devices, const participant_t *participant, int32_t slot)
{
    const participant_spec_t *row = participant->bidding.spec;
    devices_t next = devices_new(participant->bidding.scenario, row, slot);
    for (size_t kind = 0; !row->is_first && kind < DEVICE_KINDS; kind++) {
        storage_t *storage = next.at[kind] ? &next.at[kind]->storage : nullptr;
        if (storage && devices->at[kind])
            storage->charge =
                CLAMP(devices->at[kind]->storage.charge, storage->floor, storage->capacity);
    }
    devices_free(devices);
    *devices = next;
}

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
    replace_devices(&participant->devices, participant, slot);
    replace_devices(&participant->baseline_devices, participant, slot);
}
