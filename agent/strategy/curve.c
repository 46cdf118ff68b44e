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

int curve_price(participant_t *participant, int tick)
{
    (void)tick;
    vec_each (planned, &participant->planned_orders) {
        planned->curve = span_of(planned) > 0;
        planned->limit = planned->curve ? planned->from : planned->to;
    }
    return WAKE_NEVER;
}

void curve_reply(participant_t *participant, const event_t *event, replies_t *replies)
{
    if (event->slot != participant->slot || event->signal->ref >= participant->planned_orders.n)
        return;
    const planned_order_t *planned = &participant->planned_orders.at[event->signal->ref];
    curve_t curve = {planned->side, (double)planned->to,
                     (double)span_of(planned) / (double)planned->energy, 0, planned->energy};
    replies_add(replies, &curve, event, participant->index, ++participant->last_command);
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

bool curve_check(const scenario_t *scenario, const participant_spec_t *spec, err_t *err)
{
    (void)scenario;
    bool ok = check_range(spec, "buy", SIDE_BID, spec->buy, err);
    ok &= check_range(spec, "sell", SIDE_OFFER, spec->sell, err);
    ok &= check_range(spec, "storage_buy", SIDE_BID, spec->storage_buy, err);
    ok &= check_range(spec, "storage_sell", SIDE_OFFER, spec->storage_sell, err);
    return ok;
}
