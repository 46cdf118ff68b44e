/* `curve`: each order's marginal price runs from the end of its range at no energy to the beginning
 * at all of it. Only that last point is sent; the rest shows in the answers to a negotiation
 * (Khorasany et al. 2019, doi:10.1007/s40565-019-0510-0). */

#include "agent/strategy/strategy.h"

/* By how much the last mWh asks more than the first. A range that runs the other way is flat. */
static price_t span_of(const planned_order_t *planned)
{
    return MAX(0, planned->side == SIDE_OFFER ? planned->from - planned->to
                                              : planned->to - planned->from);
}

static int price(bidding_t *bidding, int)
{
    vec_each (planned, &bidding->orders) {
        planned->curve = span_of(planned) > 0;
        planned->limit = planned->curve ? planned->from : planned->to;
    }
    return WAKE_NEVER;
}

curve_t curve_of(const planned_order_t *planned)
{
    double rise = (double)span_of(planned) / (double)planned->energy;
    return (curve_t){planned->side, (double)planned->to, rise, 0, planned->energy};
}

static bool check_range(const participant_spec_t *spec, const char *key, side_t side,
                        price_range_t range, err_t *err)
{
    bool selling = side == SIDE_OFFER;
    if (range.from == UNSET || range.to == UNSET ||
        (selling ? range.from >= range.to : range.from <= range.to))
        return true;
    return err_at(
        err, spec->place,
        "%s: %s_from is %s %s_to, but a curve runs from %s_to at no energy %s to %s_from; "
        "swap them",
        spec->name, key, selling ? "below" : "above", key, key, selling ? "up" : "down", key);
}

static bool check(const scenario_t *, const participant_spec_t *spec, err_t *err)
{
    bool ok = check_range(spec, "buy", SIDE_BID, spec->buy, err);
    ok &= check_range(spec, "sell", SIDE_OFFER, spec->sell, err);
    ok &= check_range(spec, "storage_buy", SIDE_BID, spec->storage_buy, err);
    ok &= check_range(spec, "storage_sell", SIDE_OFFER, spec->storage_sell, err);
    return ok;
}

const strategy_t curve_strategy = {.name = "curve", .price = price, .check = check};
