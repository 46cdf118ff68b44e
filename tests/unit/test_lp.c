#include <math.h>

#include "common/solver/lp.h"
#include "tests/unit/test.h"

#define assert_close(a, b) assert_true(fabs((a) - (b)) < 1e-9)

/* Buy 10 from a cheap source that has 4, and from a dear one. */
static lp_t two_sources(void)
{
    lp_t lp = {};
    uint32_t need = lp_row(&lp, 10, 10);
    lp_term(&lp, need, lp_column(&lp, 0, 4, 2), 1);
    lp_term(&lp, need, lp_column(&lp, 0, LP_UNBOUNDED, 5), 1);
    return lp;
}

TEST(linear_program_is_solved_again_after_a_change)
{
    err_t err = {};
    lp_t lp = two_sources();
    assert_true(lp_solve(&lp, &err));
    assert_close(lp.cost, 38);
    assert_close(lp.columns.at[1].value, 6);
    assert_close(lp.columns.at[0].reduced_cost, -3);
    assert_close(lp.rows.at[0].price, 5);

    lp.columns.at[0].high = 12;
    assert_true(lp_solve(&lp, &err));
    assert_close(lp.cost, 20);
    assert_close(lp.rows.at[0].price, 2);
    lp_clear(&lp);
    assert_true(lp_solve(&lp, &err));
    assert_close(lp.cost, 0);
    lp_free(&lp);
}

TEST(linear_program_without_an_optimum_is_an_error)
{
    err_t err = {};
    lp_t lp = two_sources();
    lp.columns.at[1].high = 5;
    assert_false(lp_solve(&lp, &err));
    assert_says(&err, "no solution");

    lp.columns.at[1] = (lp_column_t){0, LP_UNBOUNDED, -1};
    lp.rows.at[0].high = LP_UNBOUNDED;
    assert_false(lp_solve(&lp, &err));
    assert_says(&err, "unbounded");
    lp_free(&lp);
}
