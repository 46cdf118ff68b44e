/* Who acts for whom, and whom a tick waits for. A participant has one seat, which at most one peer
 * holds. Gateways that have asked for it too *stand by*, and the latest of them gets it when its
 * holder leaves.
 *
 * A seat that is told of a tick *owes* a Done. In lockstep the tick waits for every such
 * seat, connected or not, unless the seat is *absent*: it has been waited for in vain, and has not
 * been back since. */
#pragma once

#include "server/exchange/exchange.h"
#include "server/hub/peers.h"

typedef struct seats seats_t;

seats_t *seats_new(const scenario_t *scenario, const exchange_t *exchange);
void seats_free(seats_t *seats);

/* Adds a seat for each participant that the scenario has gained. */
void seats_add_newcomers(seats_t *seats);

/* Gives the peer a seat, but a gateway only stands by while the participant itself holds it. An
 * older connection of the same certificate is refused, and loses all its seats. */
void seats_take(seats_t *seats, peer_t *peer, uint32_t participant);

/* Takes all seats from the peer. Those that it held are vacant until seats_hand_back. */
void seats_leave(seats_t *seats, const peer_t *peer);

/* Gives the vacant seats to those who stand by, and lists their participants. */
void seats_hand_back(seats_t *seats, indices_t *participants);

/* Sends a Handover to the seat's holder, with a Welcome from that peer's arena. */
void seats_tell_of_return(seats_t *seats, uint32_t participant, Lem__Welcome *welcome);

/* Tells the peer of each seat for which it only stands by. */
void seats_tell_of_taken(seats_t *seats, peer_t *peer);

/* The participants that the peer acts or stands by for, in the order of its numbers for them. */
const indices_t *seats_of(const seats_t *seats, const peer_t *peer);
size_t seats_count_held(const seats_t *seats, const peer_t *peer);

/* The participant in the seat that the peer calls `number`, or NONE. */
uint32_t seats_participant(const seats_t *seats, const peer_t *peer, uint32_t number);

/* nullptr if it has none. */
peer_t *seats_holder(const seats_t *seats, uint32_t participant);
uint32_t seats_number(const seats_t *seats, uint32_t participant); /* by which that peer knows it */
bool seats_is_held(const seats_t *seats, uint32_t participant);

/* Whether the peer holds the seat that its command is for, which is one of seats_of. A gateway that
 * has got a seat back may not know the ids that were used meanwhile, so this raises its new ones.
 */
bool seats_admit(seats_t *seats, const peer_t *peer, command_t *command, err_t *why);

/* Whether all who are in the market in the next slot are connected. */
bool seats_are_complete(const seats_t *seats);

/* Sends an event to whoever holds the seat of its participant. */
void seats_tell(seats_t *seats, const event_t *event);

/* Tells a seat of the current tick, or all that have asked to hear of it. */
void seats_call(seats_t *seats, uint32_t participant);
void seats_call_all(seats_t *seats);

void seats_take_done(seats_t *seats, uint32_t participant, const Lem__Done *done);

/* Whether any seat owes a Done. */
bool seats_are_owing(const seats_t *seats);

/* The seat owes nothing any more. */
void seats_excuse(seats_t *seats, uint32_t participant);

/* All seats that still owe become absent. */
void seats_give_up(seats_t *seats);

bool seats_is_absent(const seats_t *seats, uint32_t participant);
void seats_set_absent(seats_t *seats, uint32_t participant, bool absent);
