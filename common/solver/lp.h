/* Linear programs, minimised by COIN-OR CLP. The library is loaded by the first solve, so a program
 * that solves nothing does not pay for it. Separate programs may be solved on separate threads.
 *
 * A program is plain data: change its bounds and costs in place, or add to it, and solve again. A
 * solve starts from the `state`s that it finds, and its result depends on nothing but that data. */
#pragma once

#include "common/base/err.h"

/* For a bound that is none; negate it for a lower one. */
#define LP_UNBOUNDED 1e300

/* Where a column or row stands in the simplex method. To start one program from the optimum of a
 * similar one, copy the states of what they share. Any mix of states is a valid start. */
typedef uint8_t lp_state_t;

typedef struct {
    double low, high, cost;
    double value, reduced_cost; /* at the optimum */
    lp_state_t state;
} lp_column_t;

typedef struct {
    double low, high; /* of the sum of its terms */
    double price;     /* at the optimum: what the cost rises by if both bounds rise by 1 */
    lp_state_t state;
} lp_row_t;

typedef struct {
    uint32_t row, column;
    double factor;
} lp_term_t;

/* A zeroed one is empty. */
typedef struct {
    VEC(lp_column_t) columns;
    VEC(lp_row_t) rows;
    VEC(lp_term_t) terms;
    double cost;     /* at the optimum */
    bool infeasible; /* the last solve failed because there is no solution */
} lp_t;

/* Each returns the index of what it adds. */
uint32_t lp_column(lp_t *lp, double low, double high, double cost);
uint32_t lp_row(lp_t *lp, double low, double high);

/* Adds `factor` times a column to a row, at most once for each such pair. */
void lp_term(lp_t *lp, uint32_t row, uint32_t column, double factor);

/* Fails, and says why, unless it has proved an optimum. Bounds hold to about 1e-7, so choose units
 * that make the numbers near 1: kWh and cents. */
bool lp_solve(lp_t *lp, err_t *err);

/* Whether the solver can be loaded, for those who want to know before they begin. */
bool lp_available(err_t *err);

/* Empties it, but keeps its memory. */
void lp_clear(lp_t *lp);
void lp_free(lp_t *lp);
