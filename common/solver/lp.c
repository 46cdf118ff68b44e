/* Only Clp_dual and Clp_primal solve here. They keep their state, random numbers included, in the
 * model. Clp_initialSolve does not: it puts the model in a global for its signal handler. What
 * threads still share in CLP 1.17 is a debugging counter of factorisations, on which no result
 * depends. */

#include "common/solver/lp.h"

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wstrict-prototypes"
#include <Clp_C_Interface.h>
#pragma GCC diagnostic pop
#include <pthread.h>

#include "common/base/library.h"

/* As ClpSimplex::Status numbers them. The higher bits of its bytes are the solver's own. */
enum { STATE_BASIC = 1, STATE_AT_LOW = 3, STATE_MASK = 7 };
/* What Clp_status returns. */
enum { STATUS_OPTIMAL, STATUS_INFEASIBLE, STATUS_UNBOUNDED };

#define FUNCTIONS(each)                                                                            \
    each(newModel) each(deleteModel) each(setLogLevel) each(scaling) each(loadProblem)             \
        each(copyinStatus) each(statusArray) each(setMaximumIterations) each(dual) each(primal)    \
            each(status) each(getColSolution) each(getReducedCost) each(getRowPrice)

static struct {
#define DECLARE(name) typeof(Clp_##name) *(name);
    FUNCTIONS(DECLARE)
} clp;

static library_t library = {"libClp.so.1", "the solver CLP", "coinor-libclp1"};

static void load(void)
{
#define FIND(name) clp.name = LIBRARY_FIND(&library, Clp_##name);
    FUNCTIONS(FIND)
}

bool lp_available(err_t *err)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    return library_check(&library, err);
}

uint32_t lp_column(lp_t *lp, double low, double high, double cost)
{
    vec_push(&lp->columns, (lp_column_t){low, high, cost, .state = STATE_AT_LOW});
    return (uint32_t)lp->columns.n - 1;
}

uint32_t lp_row(lp_t *lp, double low, double high)
{
    vec_push(&lp->rows, (lp_row_t){low, high, .state = STATE_BASIC});
    return (uint32_t)lp->rows.n - 1;
}

void lp_term(lp_t *lp, uint32_t row, uint32_t column, double factor)
{
    ASSERT(row < lp->rows.n && column < lp->columns.n);
    if (factor != 0)
        vec_push(&lp->terms, (lp_term_t){row, column, factor});
}

/* Hands the program over in CLP's form: an array for each field, and the terms by column. */
static void load_problem(Clp_Simplex *model, const lp_t *lp)
{
    size_t columns = lp->columns.n;
    size_t rows = lp->rows.n;
    CoinBigIndex *starts = mem_new(CoinBigIndex, columns + 2);
    int *term_rows = mem_new(int, lp->terms.n);
    double *factors = mem_new(double, lp->terms.n + 3 * columns + 2 * rows);
    double *low = factors + lp->terms.n;
    double *high = low + columns + rows;
    double *costs = high + columns + rows;

    vec_each (term, &lp->terms)
        starts[term->column + 2]++;
    for (size_t i = 0; i < columns; i++) {
        starts[i + 2] += starts[i + 1];
        low[i] = lp->columns.at[i].low;
        high[i] = lp->columns.at[i].high;
        costs[i] = lp->columns.at[i].cost;
    }
    vec_each (term, &lp->terms) {
        CoinBigIndex at = starts[term->column + 1]++;
        term_rows[at] = (int)term->row;
        factors[at] = term->factor;
    }
    for (size_t i = 0; i < rows; i++) {
        low[columns + i] = lp->rows.at[i].low;
        high[columns + i] = lp->rows.at[i].high;
    }
    clp.loadProblem(model, (int)columns, (int)rows, starts, term_rows, factors, low, high, costs,
                    low + columns, high + columns);
    free(starts);
    free(term_rows);
    free(factors);
}

static void load_states(Clp_Simplex *model, const lp_t *lp)
{
    lp_state_t *states = mem_new(lp_state_t, lp->columns.n + lp->rows.n);
    lp_state_t *next = states;
    vec_each (column, &lp->columns)
        *next++ = column->state;
    vec_each (row, &lp->rows)
        *next++ = row->state;
    clp.copyinStatus(model, states);
    free(states);
}

static void take_optimum(Clp_Simplex *model, lp_t *lp)
{
    const double *values = clp.getColSolution(model);
    const double *reduced_costs = clp.getReducedCost(model);
    const double *prices = clp.getRowPrice(model);
    const lp_state_t *states = clp.statusArray(model);
    lp->cost = 0;
    vec_each (column, &lp->columns) {
        column->value = *values++;
        column->reduced_cost = *reduced_costs++;
        column->state = *states++ & STATE_MASK;
        lp->cost += column->value * column->cost;
    }
    vec_each (row, &lp->rows) {
        row->price = *prices++;
        row->state = *states++ & STATE_MASK;
    }
}

/* A model serves one solve, so that no solve depends on those before it. */
static int attempt(lp_t *lp, bool warm)
{
    Clp_Simplex *model = clp.newModel();
    clp.setLogLevel(model, 0);
    clp.scaling(model, 0);
    /* Far more than any solve needs, but an end to one that cycles. */
    clp.setMaximumIterations(model, (int)MIN(INT32_MAX, 10000 + 100 * (lp->terms.n + lp->rows.n)));
    load_problem(model, lp);
    if (warm) {
        load_states(model, lp);
        clp.dual(model, 0);
    } else {
        clp.primal(model, 0);
    }
    int status = clp.status(model);
    if (status == STATUS_OPTIMAL)
        take_optimum(model, lp);
    clp.deleteModel(model);
    return status;
}

bool lp_solve(lp_t *lp, err_t *err)
{
    if (!lp_available(err))
        return false;
    if (lp->terms.n + lp->columns.n + lp->rows.n > INT32_MAX / 2)
        return err_add(err, "the linear program is too large for the solver");
    /* The dual method is the fast one after a change. A failure gets a second opinion. */
    int status = attempt(lp, true);
    if (status != STATUS_OPTIMAL)
        status = attempt(lp, false);
    lp->infeasible = status == STATUS_INFEASIBLE;
    if (lp->infeasible)
        return err_add(err, "the linear program has no solution");
    if (status == STATUS_UNBOUNDED)
        return err_add(err, "the linear program is unbounded");
    return status == STATUS_OPTIMAL || err_add(err, "the solver gave up (CLP status %d)", status);
}

void lp_clear(lp_t *lp)
{
    lp->columns.n = lp->rows.n = lp->terms.n = 0;
}

void lp_free(lp_t *lp)
{
    vec_free(&lp->columns);
    vec_free(&lp->rows);
    vec_free(&lp->terms);
}
