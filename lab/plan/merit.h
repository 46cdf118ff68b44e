/* The merit order of a cluster whose members have different tariffs, for a sketch.
 *
 * All that the members give in a slot goes where it is worth most: to one that would import it, or
 * to the grid at its giver's export price. Each such price is a *rank*, and a cluster has an amount
 * at each: the most that can go there, before the losses. Many tariffs share a few ranks, at their
 * mean prices. Negative prices count as zero. */
#pragma once

#include "lab/plan/day.h"

enum { MERIT_MOST_RANKS = 8 };

/* The price of one part of what a member may draw in a slot, up to `end`, in ct/kWh and kWh. */
typedef struct {
    double price, end;
} price_piece_t;

enum { MERIT_MOST_PIECES = MERIT_MOST_RANKS + 3 };

typedef struct merit merit_t;

merit_t *merit_new(const day_t *day, arena_t *arena);

/* The length of a cluster's `amounts`, which begin as zeros. */
size_t merit_size(const merit_t *merit);

/* Adds what a member draws in each slot, or with a `sign` of -1 takes it out. */
void merit_add(const merit_t *merit, double *amounts, uint32_t member, const double *net,
               double sign);

/* Of the day, in cents. */
double merit_cost(const merit_t *merit, const double *amounts);

/* What each further kWh that `member` draws in a slot would cost the cluster of the others, from
 * giving without end to taking without end. Returns how many pieces that is. */
size_t merit_pieces(const merit_t *merit, const double *others, uint32_t member, size_t t,
                    price_piece_t pieces[MERIT_MOST_PIECES]);
