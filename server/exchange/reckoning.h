/* What a slot costs each participant, given its position. Settlement and every correction work
 * their entries out here, so the order in which readings and prices come changes no bill. */
#pragma once

#include "server/exchange/state.h"

/* Takes up a slot. Its arrays are those of the exchange, so only one is in use at a time. */
typedef struct {
    const exchange_t *exchange;
    int32_t slot;
    const grid_prices_t *grid;
    slot_prices_t prices;
    bool is_provisional; /* for everyone */
    int64_t days[2];     /* at its start and its end, in fractions of the local days */
    sharing_t *sharing;  /* nullptr unless it is shared by keys */
    size_t entries;      /* that have been made */
} reckoning_t;

bool reckoning_is_shared(const exchange_t *exchange, int32_t slot);

reckoning_t reckoning_begin(const exchange_t *exchange, int32_t slot);

/* If it has `sharing`: add everyone who is in the market in the slot, and then share. */
void reckoning_add(reckoning_t *reckoning, uint32_t participant, const position_t *position);
void reckoning_share(reckoning_t *reckoning);

/* The next entry, without peak charges. If it has `sharing`, they come in the order of adding. */
entry_t reckoning_entry(reckoning_t *reckoning, uint32_t participant, const position_t *position);

/* How much of what a position sold its reading shows to have been delivered. */
static inline energy_t position_confirmed(const position_t *position)
{
    return position->read ? CLAMP(position->bought - position->reading.net, 0, position->sold) : 0;
}

/* What its meter has drawn and fed in at once, beyond the net. */
static inline energy_t position_both_ways(const position_t *position)
{
    const reading_t *reading = &position->reading;
    return position->read ? MIN(reading_imported(reading), reading_exported(reading)) : 0;
}

/* Counts a new reading in the rating of its participant, in place of any that `before` has. */
static inline void position_rate(exchange_t *exchange, uint32_t participant,
                                 const position_t *before, const position_t *now)
{
    participant_info_t *info = &exchange->participants.at[participant];
    info->sold += before->read ? 0 : now->sold;
    info->confirmed += position_confirmed(now) - position_confirmed(before);
}
