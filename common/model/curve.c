#include "common/model/curve.h"

#include "common/base/portable.h"

/* Below, a buyer's prices are negated, so that both sides want more as the price rises. */
static double favour(const curve_t *curve, double price)
{
    return curve->side == SIDE_OFFER ? price : -price;
}

static energy_t bounded(const curve_t *curve, double energy)
{
    return portable_round(CLAMP(energy, (double)curve->least, (double)curve->most));
}

static energy_t wanted_at(const curve_t *curve, price_t price)
{
    double gain = favour(curve, (double)price - curve->first);
    if (curve->rise > 0)
        return bounded(curve, gain / curve->rise);
    return gain >= 0 ? curve->most : curve->least;
}

/* A pair gets what its pull exceeds the player's cut by. The cut is slope * marginal price. */
static double pull(const curve_t *curve, const signal_t *signal, size_t pair)
{
    return (double)signal->anchors[pair] +
           signal->slope * favour(curve, (double)signal->prices[pair]);
}

/* The cut at which weight * (the pairs' energy) = growth * cut + offset. The energy is convex in
 * the cut, so Newton's method from below only ever sheds pairs, and ends. */
static double find_cut(const curve_t *curve, const signal_t *signal, double weight, double growth,
                       double offset, double *energy)
{
    double cut = 0;
    for (size_t before = SIZE_MAX;;) {
        double sum = 0;
        size_t count = 0;
        for (size_t i = 0; i < signal->n; i++) {
            double value = pull(curve, signal, i);
            if (before == SIZE_MAX || value > cut) {
                sum += value;
                count++;
            }
        }
        *energy = sum - (double)count * cut;
        if (count == 0 || count >= before)
            return cut;
        before = count;
        cut = (weight * sum - offset) / (weight * (double)count + growth);
    }
}

static void share_among_pairs(const curve_t *curve, const signal_t *signal, energy_t *energies)
{
    double free_total;
    double cut = find_cut(curve, signal, curve->rise, 1 / signal->slope,
                          -favour(curve, curve->first), &free_total);
    energy_t total = bounded(curve, free_total);
    if (free_total < (double)curve->least || free_total > (double)curve->most)
        cut = find_cut(curve, signal, 1, 0, (double)total, &free_total);

    /* Rounding the running sum keeps the total exact. */
    double running = 0;
    energy_t given = 0;
    size_t largest = 0;
    for (size_t i = 0; i < signal->n; i++) {
        running += MAX(0, pull(curve, signal, i) - cut);
        energies[i] = portable_round(MIN(running, (double)total)) - given;
        given += energies[i];
        largest = energies[i] > energies[largest] ? i : largest;
    }
    energies[largest] += total - given;
}

void curve_answer(const curve_t *curve, const signal_t *signal, energy_t *energies)
{
    energy_t filled = curve->most - CLAMP(signal->open, 0, curve->most);
    curve_t rest = {curve->side, curve->first + favour(curve, curve->rise * (double)filled),
                    curve->rise, MAX(0, curve->least - filled), curve->most - filled};
    if (signal->anchors)
        share_among_pairs(&rest, signal, energies);
    else
        energies[0] = wanted_at(&rest, signal->prices[0]);
}

double curve_cost_ct(const curve_t *curve, energy_t energy)
{
    double mean_price = favour(curve, curve->first) + curve->rise * (double)energy / 2;
    return mean_price / (double)CT_PER_KWH * units_in(energy, KWH);
}
