/* What changes while a market runs, for the peers that have asked to be told: its rules, its prices
 * ahead, and their seats' rows. */
#pragma once

#include "server/hub/price_feed.h"
#include "server/hub/seats.h"

typedef struct updates updates_t;

typedef struct {
    const scenario_t *scenario;
    const exchange_t *exchange;
    const price_feed_t *feed; /* or nullptr, if the prices are all known */
    peers_t *peers;
    seats_t *seats;
    bool lockstep;
} updates_config_t;

updates_t *updates_new(updates_config_t config);
void updates_free(updates_t *updates);

/* The parts of a Welcome, in `arena`. The outlook serves from the slot `first` on, and has the
 * usual prices for NONE. The rows are nullptr for a participant whose row never changes. */
Lem__Market *updates_market(const updates_t *updates, arena_t *arena);
Lem__Outlook *updates_outlook(const updates_t *updates, uint32_t participant, int32_t first,
                              arena_t *arena);
Lem__Rows *updates_rows(updates_t *updates, uint32_t participant, arena_t *arena);

/* After a Welcome: a gateway that knows only one outlook for all seats is told each seat's own. */
void updates_follow_welcome(const updates_t *updates, peer_t *peer);

/* Adds the names of some participants whose agents would need to hear of a change, and have not
 * asked to. `is_longer` says whether it lengthens the run. */
void updates_find_unaware(const updates_t *updates, const change_t *change, bool is_longer,
                          texts_t *names);

/* A change has been accepted. */
void updates_tell_of_change(updates_t *updates, const change_t *change);

/* Sends what has become news. Call it in each poll, and before a slot's opening is sent. */
void updates_tell(updates_t *updates);
