#include "agent/participant/needs.h"

#include "agent/participant/ahead.h"

/* No order is placed for less than 0.1 Wh. */
#define SMALLEST_ORDER (KWH / 10000)

/* `usual` is the range that stands in for the ends that `given` leaves out. */
static void plan_order(participant_t *participant, const opening_t *opening, side_t side,
                       kind_t kind, energy_t energy, price_range_t given, price_range_t usual)
{
    bool grid_is_better = opening->import_price <= opening->export_price;
    if (energy < SMALLEST_ORDER || (grid_is_better && (given.from == UNSET || given.to == UNSET)))
        return;
    vec_push(&participant->bidding.orders,
             (planned_order_t){
                 .side = side,
                 .kind = kind,
                 .energy = energy,
                 .from = given.from == UNSET ? usual.from : given.from,
                 .to = given.to == UNSET ? usual.to : given.to,
                 .sent_limit = UNSET,
             });
}

static void plan_blocks(participant_t *participant, const opening_t *opening, energy_t surplus)
{
    block_t blocks[LIMIT_SCENARIOS];
    size_t count = participant->strategy->split(&participant->bidding, surplus, blocks);
    for (const block_t *block = blocks; block < blocks + count; block++)
        plan_order(participant, opening, block->side,
                   block->side == SIDE_BID ? KIND_LOAD : KIND_GENERATION, block->energy,
                   (price_range_t){UNSET, UNSET}, (price_range_t){block->limit, block->limit});
}

/* What would have to be bought back is offered apart, for no less than that may cost, unless the
 * participant has set its lowest limit itself. */
static void plan_storage_offers(participant_t *participant, const opening_t *opening,
                                energy_t energy)
{
    price_range_t given = participant->bidding.spec->storage_sell;
    price_range_t usual = {opening->import_price,
                           opening->export_price +
                               (opening->import_price - opening->export_price) / 2};
    debt_t debt = devices_debt(&participant->devices, participant->bidding.slot, participant->flow);
    if (given.to != UNSET || debt.price <= usual.to)
        debt.energy = 0;
    plan_order(participant, opening, SIDE_OFFER, KIND_STORAGE, energy - debt.energy, given, usual);
    price_t from = MAX(debt.price, given.from == UNSET ? usual.from : given.from);
    plan_order(participant, opening, SIDE_OFFER, KIND_STORAGE, debt.energy,
               (price_range_t){UNSET, UNSET}, (price_range_t){from, debt.price});
}

/* Each walks up to what its energy is worth, and no further than the participant's own limit. */
static void plan_worth_orders(participant_t *participant, const opening_t *opening, side_t side)
{
    const participant_spec_t *spec = participant->bidding.spec;
    bool buys = side == SIDE_BID;
    price_range_t given = buys ? spec->storage_buy : spec->storage_sell;
    price_t usual = buys ? opening->export_price : opening->import_price;
    price_t from = given.from == UNSET ? usual : given.from;
    worthwhile_t orders[CHOICES_MOST_ORDERS];
    size_t count = choices_list_orders(
        ahead_choices(participant, false),
        (tariff_prices_t){opening->import_price, opening->export_price}, side, orders);
    for (const worthwhile_t *order = orders; order < orders + count; order++) {
        price_t own = given.to == UNSET ? order->limit : given.to;
        price_t to = buys ? MIN(order->limit, own) : MAX(order->limit, own);
        plan_order(participant, opening, side, KIND_STORAGE, order->energy,
                   (price_range_t){UNSET, UNSET},
                   (price_range_t){buys ? MIN(from, to) : MAX(from, to), to});
    }
}

void needs_plan_orders(participant_t *participant, const opening_t *opening, energy_t surplus)
{
    const participant_spec_t *spec = participant->bidding.spec;
    price_t low = opening->export_price;
    price_t high = opening->import_price;
    if (participant->strategy->split) {
        plan_blocks(participant, opening, surplus);
    } else {
        plan_order(participant, opening, SIDE_BID, KIND_LOAD, -surplus, spec->buy,
                   (price_range_t){low, high});
        plan_order(participant, opening, SIDE_OFFER, KIND_GENERATION, surplus, spec->sell,
                   (price_range_t){high, low});
    }
    flexibility_t devices =
        spec->devices ? devices_flexibility(&participant->devices) : (flexibility_t){};
    if (!devices.present)
        return;
    bool may_offer = !participant->meter || meter_storage_follows(participant->meter);
    if (ahead_is_on(participant)) {
        plan_worth_orders(participant, opening, SIDE_BID);
        if (may_offer)
            plan_worth_orders(participant, opening, SIDE_OFFER);
        return;
    }
    plan_order(participant, opening, SIDE_BID, KIND_STORAGE, devices.can_take - participant->flow,
               spec->storage_buy, (price_range_t){low, low + (high - low) * 4 / 10});
    if (may_offer)
        plan_storage_offers(participant, opening, devices.can_give + participant->flow);
}
