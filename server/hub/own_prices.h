/* A seat is told the prices of its own tariff and of no other. Where all seats of a peer have the
 * same, one message without a seat serves them all. A peer without seats gets the usual prices. */
#pragma once

#include "server/hub/seats.h"

/* Sends the opening of the slot that was opened last: to one peer, or to all that are welcomed. */
void own_prices_open(peer_t *peer, const seats_t *seats, const exchange_t *exchange);
void own_prices_open_all(const peers_t *peers, const seats_t *seats, const exchange_t *exchange);

/* Whether all of these participants name the same tariff, in all their rows. */
bool own_prices_are_alike(const scenario_t *scenario, const indices_t *participants);

/* The prices of a participant, or for NONE the usual ones, from the slot `first` up to `end`. */
Lem__Outlook *own_prices_outlook(const scenario_t *scenario, uint32_t participant, int32_t first,
                                 int32_t end, arena_t *arena);
