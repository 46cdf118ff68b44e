/* Whom a round of a negotiation waits for. A participant that has left a signal unanswered is still
 * asked, but it is *excused*: no round waits for it until it answers or connects again. */
#pragma once

#include "server/hub/seats.h"

typedef struct signals signals_t;

signals_t *signals_new(const scenario_t *scenario, const exchange_t *exchange, seats_t *seats);
void signals_free(signals_t *signals);

/* Call the first before each step of the exchange, and the second after it. */
void signals_end_round(signals_t *signals);
void signals_begin_round(signals_t *signals);

/* How many of the open signals the round does not wait for. */
size_t signals_excused(const signals_t *signals);

/* The participant has answered, if only too late. */
void signals_hear(signals_t *signals, uint32_t participant);

/* The participant has connected. It is sent its open signals again. */
void signals_repeat(signals_t *signals, uint32_t participant);
