#include "server/exchange/fairness.h"

#include "common/base/json.h"

static int compare_savings(const void *left, const void *right)
{
    return COMPARE(*(const total_t *)left, *(const total_t *)right);
}

/* The Gini coefficient is half the mean difference between two savings, over the mean saving. The
 * mean is taken without signs, so that the coefficient stays below 1 where some lose. */
void fairness_put(json_t *json, total_t *savings, size_t count)
{
    if (count > 1)
        qsort(savings, count, sizeof *savings, compare_savings);
    json_int_t losers = 0;
    double differences = 0, size = 0;
    for (size_t i = 0; i < count; i++) {
        losers += savings[i] < -CENT;
        differences += (2 * (double)i + 1 - (double)count) * (double)savings[i];
        size += (double)MAX(savings[i], -savings[i]);
    }
    json_put(json, "loser_count", json_integer(losers));
    json_put(json, "worst_loss", json_amount(count ? MAX(0, -savings[0]) : 0, CURRENCY_UNIT));
    json_put_ratio(json, "savings_gini", differences, size * (double)count);
}
