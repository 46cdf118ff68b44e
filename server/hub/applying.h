/* Changes that the operator gives a running market: `lem ctl apply`, and a `join` that brings a
 * row. A change is added to the scenario, tried, and then journalled or dropped. */
#pragma once

#include "server/hub/price_feed.h"
#include "server/hub/seats.h"
#include "server/hub/updates.h"

typedef struct {
    scenario_t *scenario;
    exchange_t *exchange;
    store_t *store;
    price_feed_t *feed;
    seats_t *seats;
    updates_t *updates;
} change_targets_t;

/* Each changes nothing if it fails. Not while the gate is closing. `*slot` becomes the first in
 * which the change holds, and `unaware` gains what updates_find_unaware gives it. */
bool applying_change(const change_targets_t *targets, const Lem__Change *change, int32_t *slot,
                     texts_t *unaware, err_t *why);

/* Gives a participant the row that it joins with, and lists it if it is new. `*has_joined` says
 * whether that has taken it into the market too. */
bool applying_row(const change_targets_t *targets, const Lem__Join *join, bool *has_joined,
                  err_t *why);
