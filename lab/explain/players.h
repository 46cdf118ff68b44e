/* The participants of a book's rows, as `lem clear` plays them: they answer signals from their
 * curves, and only they know their welfare and whether their minimum energies were met. */
#pragma once

#include "agent/participant/replies.h"
#include "common/input/scenario/book_read.h"
#include "server/exchange/exchange.h"
#include "server/exchange/segment_sums.h"

typedef struct {
    const scenario_t *rules;
    const book_rows_t *rows; /* whose refs are their positions, and whose ids count them from 1 */
    uint64_t answers;
    replies_t replies;
    energy_t *filled; /* by row */
    money_t earned;   /* by all of them, less what they paid */
    segment_sums_t sums;
    json_t *segments;
} players_t;

void players_init(players_t *players, const scenario_t *rules, const book_rows_t *rows);
void players_free(players_t *players); /* also for a zeroed one */

void players_observe(players_t *players, const event_t *event);

/* Submits the answers to the signals that they have observed. */
void players_answer(players_t *players, exchange_t *exchange);

/* Adds the welfare, the segments and the minimum energies that were not met to a result. */
void players_put(json_t *json, const players_t *players);
