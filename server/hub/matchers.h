/* Hands the books of `external` levels to the matchers that are connected. Where no proposal can be
 * expected any more, the hub declines the book itself: the fallback then clears without a wait, and
 * the journal says why. */
#pragma once

#include "server/hub/peers.h"
#include "server/store/store.h"

typedef struct matchers matchers_t;

matchers_t *matchers_new(const scenario_t *scenario, exchange_t *exchange, store_t *store,
                         peers_t *peers);
void matchers_free(matchers_t *matchers);

/* A matcher has said Hello. An earlier connection of the same name is refused. */
void matchers_join(matchers_t *matchers, peer_t *peer);

/* A peer of any role is about to be removed. */
void matchers_leave(matchers_t *matchers, const peer_t *peer);

/* Whether every matcher that a level names is connected. */
bool matchers_are_here(const matchers_t *matchers);

/* Hands out the round's books if that has not been done, and declines those that no matcher will
 * answer. */
void matchers_poll(matchers_t *matchers);

/* Before each step of the exchange: declines the books that are still unanswered. */
void matchers_end_round(matchers_t *matchers);

/* Takes a peer's COMMAND_PROPOSAL. If the exchange rejects it, the book is declined. */
verdict_t matchers_submit(matchers_t *matchers, const peer_t *peer, const command_t *command,
                          err_t *why);
