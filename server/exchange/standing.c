/* What stands for a participant in a slot whose delivery has ended. The exchange has forgotten the
 * slots that are settled, and asks the ledger about those. */
#include "server/exchange/state.h"

bool standing_find(const exchange_t *exchange, int32_t slot, uint32_t participant,
                   standing_t *standing)
{
    *standing = (standing_t){participant};
    if (slot >= exchange->settled) {
        if (!membership_has(exchange_membership(exchange, participant), slot))
            return false;
        standing->position = exchange->deliveries[slot % DELIVERIES].positions.at[participant];
        standing->reported =
            standing->position.read ? standing->position.reading : reading_unknown();
        return true;
    }
    settled_t old;
    if (!exchange->hooks.recall ||
        !exchange->hooks.recall(exchange->hooks.context, slot, participant, &old))
        return false;
    standing->entry = old.sum;
    standing->reported = old.reported;
    standing->position = (position_t){
        .bought = old.sum.bought - old.sum.shared.bought,
        .sold = old.sum.sold - old.sum.shared.sold,
        .on_order = old.sum.meter - old.sum.bought + old.sum.sold, /* it counts only if unread */
        .market_cost = old.sum.market_cost - shared_cost(&old.sum.shared),
        .islanded = old.sum.islanded,
        .read = old.sum.unread == 0,
        .official = old.official,
        .reading = old.reading,
    };
    return true;
}

void exchange_expect(const exchange_t *exchange, int32_t slot)
{
    if (slot < exchange->settled && exchange->hooks.expect)
        exchange->hooks.expect(exchange->hooks.context, slot);
}
