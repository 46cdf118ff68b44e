/* The paper's binaries are not variables here. Moving load up and down at once cancels out, so one
 * signed column serves for equations 7 and 8. Equations 5 and 6, buying or selling but not both,
 * follow from the bounds wherever moving load cannot turn a deficit into a surplus; the few other
 * draws are branched on. */

#include "agent/strategy/day_ahead.h"

#include "common/base/portable.h"
#include "common/solver/lp.h"

/* A draw's columns. */
enum { BOUGHT, IMPORTED, SOLD, EXPORTED, MOVED, COLUMNS };

/* After this many programs the best plan so far stands. */
enum { MOST_BRANCHES = 64 };

#define DUST_KWH 1e-6

typedef struct {
    day_ahead_t *day;
    size_t draws;
    lp_t lp;
    double best_cost;
    int branches;
} branching_t;

static lp_column_t *columns_of(const branching_t *search, size_t draw)
{
    return &search->lp.columns.at[draw * COLUMNS];
}

static void allow(branching_t *search, size_t index, bool buying, bool selling)
{
    const draw_t *draw = &search->day->draws[index];
    lp_column_t *columns = columns_of(search, index);
    columns[BOUGHT].high = columns[IMPORTED].high =
        buying ? units_in(MAX(0, draw->room + draw->need), KWH) : 0;
    columns[SOLD].high = columns[EXPORTED].high =
        selling ? units_in(MAX(0, draw->room - draw->need), KWH) : 0;
}

/* Column `less` is at most column `more`. */
static void order_columns(lp_t *lp, uint32_t less, uint32_t more)
{
    uint32_t row = lp_row(lp, 0, LP_UNBOUNDED);
    lp_term(lp, row, more, 1);
    lp_term(lp, row, less, -1);
}

static void build(branching_t *search)
{
    static const double inflow[COLUMNS] = {1, 1, -1, -1, -1};
    const day_ahead_t *day = search->day;
    lp_t *lp = &search->lp;
    for (int scenario = 0; scenario < day->scenarios; scenario++)
        lp_row(lp, 0, 0); /* its moved load */
    for (size_t i = 0; i < search->draws; i++) {
        const draw_t *draw = &day->draws[i];
        size_t slot = i / (size_t)day->scenarios;
        /* Equation 1; the scenarios are equally likely. */
        uint32_t first = lp_column(lp, 0, 0, units_in(draw->price, CT_PER_KWH));
        lp_column(lp, 0, 0, units_in(day->import_prices[slot], CT_PER_KWH));
        lp_column(lp, 0, 0, -units_in(draw->price, CT_PER_KWH));
        lp_column(lp, 0, 0, -units_in(day->export_prices[slot], CT_PER_KWH));
        lp_column(lp, -units_in(draw->room, KWH), units_in(draw->room, KWH), 0);
        lp_term(lp, (uint32_t)draw->scenario, first + MOVED, 1);

        /* Equations 2-4. */
        uint32_t balance = lp_row(lp, units_in(draw->need, KWH), units_in(draw->need, KWH));
        for (uint32_t column = 0; column < COLUMNS; column++)
            lp_term(lp, balance, first + column, inflow[column]);

        /* Equations 9 and 10. */
        if (i % (size_t)day->scenarios > 0) {
            order_columns(lp, first - COLUMNS + SOLD, first + SOLD);
            order_columns(lp, first + BOUGHT, first - COLUMNS + BOUGHT);
        }
    }
}

/* Running minima take out what rounding has left of a rise. */
static void keep_plan(branching_t *search)
{
    search->best_cost = search->lp.cost;
    for (size_t i = 0; i < search->draws; i++) {
        draw_t *draw = &search->day->draws[i];
        const lp_column_t *columns = columns_of(search, i);
        draw->traded = portable_round((columns[BOUGHT].value - columns[SOLD].value) * KWH);
        if (i % (size_t)search->day->scenarios > 0)
            draw->traded = MIN(draw->traded, draw[-1].traded);
    }
}

/* The draw that most buys and sells at once, or `draws` if none does. */
static size_t find_two_sided(const branching_t *search, bool *mostly_buys)
{
    size_t worst = search->draws;
    double most = DUST_KWH;
    for (size_t i = 0; i < search->draws; i++) {
        const lp_column_t *columns = columns_of(search, i);
        double in = columns[BOUGHT].value + columns[IMPORTED].value;
        double out = columns[SOLD].value + columns[EXPORTED].value;
        if (MIN(in, out) > most) {
            worst = i;
            most = MIN(in, out);
            *mostly_buys = in > out;
        }
    }
    return worst;
}

static void branch(branching_t *search)
{
    err_t infeasible = {};
    bool may_win = search->branches++ < MOST_BRANCHES && lp_solve(&search->lp, &infeasible) &&
                   search->lp.cost < search->best_cost - DUST_KWH;
    err_clear(&infeasible);
    if (!may_win)
        return;
    bool buying = false;
    size_t draw = find_two_sided(search, &buying);
    if (draw == search->draws) {
        keep_plan(search);
        return;
    }
    allow(search, draw, buying, !buying);
    branch(search);
    allow(search, draw, !buying, buying);
    branch(search);
    allow(search, draw, true, true);
}

bool day_ahead_solve(day_ahead_t *day, err_t *err)
{
    branching_t search = {.day = day, .draws = (size_t)day->slots * (size_t)day->scenarios};
    build(&search);
    /* Each draw on the side that it has without moving load: a plan that always exists. */
    for (size_t i = 0; i < search.draws; i++)
        allow(&search, i, day->draws[i].need >= 0, day->draws[i].need < 0);
    bool ok = lp_solve(&search.lp, err);
    if (ok) {
        keep_plan(&search);
        for (size_t i = 0; i < search.draws; i++)
            allow(&search, i, true, true);
        branch(&search);
    }
    lp_free(&search.lp);
    return ok;
}
