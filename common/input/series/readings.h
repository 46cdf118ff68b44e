/* Which readings of a cumulative series count. The rule is that of a real meter's counters. */
#pragma once

#include "common/input/series/rates.h"

/* Pieces of no length that rise in time, with a reading in mWh as their rate. */
typedef VEC(piece_t) readings_t;

/* Leaves one for each instant, without those that their neighbours contradict. One at which the
 * counter begins anew becomes a PIECE_RESET. Fills in `left_out` and `doubts` of `rates`. */
void readings_judge(rates_t *rates, readings_t *readings);
