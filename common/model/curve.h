/* A player's private curve, and its answers to the signals of a negotiation. The agents answer with
 * it, and so does the exchange for plain orders, which are flat curves. */
#pragma once

#include "common/model/message.h"

typedef struct {
    side_t side;
    double first; /* the marginal price at no energy, in a price_t's unit */
    double rise;  /* by how much each mWh raises a seller's, or lowers a buyer's; 0 if flat */
    energy_t least, most;
} curve_t;

/* Writes an energy for each of the signal's prices, by the rule that proto/lem.proto gives for an
 * Answer. What the order has traded already counts as the beginning of the curve. */
void curve_answer(const curve_t *curve, const signal_t *signal, energy_t *energies);

/* What trading `energy` costs its participant, in cents; for a buyer, minus what it is worth. */
double curve_cost_ct(const curve_t *curve, energy_t energy);
