/* Which column holds which field of the exchange's events. Each list makes the names in a
 * statement, the values that are written and the code that reads them back, so the three always
 * agree, wherever a migration has put a table's columns. SQLite inserts faster if a list is in the
 * table's order.
 *
 *     "SELECT slot" ORDER_COLUMNS(COLUMN_NAME) "
 * FROM orders" */
#pragma once

/* Each gives a comma first, so a statement names at least one column before its list. */
#define COLUMN_NAME(name, field) ", " #name
#define COLUMN_SUM(name, field) ", sum(" #name ")"
#define COLUMN_TOTAL(name, field) ", total(" #name ")"

/* These two use the variable `row`, a pointer to the struct. Reading also uses `query`, and
 * `column`, the position of the list's first column in it. */
#define COLUMN_VALUE(name, field) , row->field
#define COLUMN_READ(name, field)                                                                   \
    row->field = (typeof(row->field))sqlite3_column_int64(query, column++);

// clang-format off
/* trade_t. The table has the mechanism's id between the two lists. */
#define TRADE_PLACE(each) each(tick, tick) each(area, area) each(shared_level, shared_level)
#define TRADE_TERMS(each) \
    each(buyer, buyer) each(seller, seller) each(bid_ref, bid_ref) each(offer_ref, offer_ref) \
    each(energy, energy) each(buyer_price, buyer_price) each(seller_price, seller_price) \
    each(bid_limit, bid_limit) each(offer_limit, offer_limit) \
    each(seller_money, seller_money) each(fee, fee) each(metering, metering) each(vat, vat)
#define TRADE_COLUMNS(each) TRADE_PLACE(each) TRADE_TERMS(each)

/* order_state_t */
#define ORDER_COLUMNS(each) \
    each(ref, ref) each(side, side) each(kind, kind) each(outcome, outcome) each(tick, tick) \
    each(energy, energy) each(filled, filled) each(first_limit, first_limit) each(last_limit, limit)

/* reading_t */
#define READING_COLUMNS(each) \
    each(net, net) each(demand, demand) each(generation, generation) each(baseline, baseline) \
    each(charge, charge) each(baseline_charge, baseline_charge) \
    each(ev_charge, ev_charge) each(ev_baseline_charge, ev_baseline_charge) \
    each(imported, imported)

/* heating_t */
#define HEATING_COLUMNS(each) \
    each(delivered, delivered) each(drawn, drawn) each(pumped, pumped) each(heater, heater) \
    each(charge, charge) each(baseline_charge, baseline_charge)

/* entry_t. The amounts are those that add up over the postings of a slot; a sum of flags is
 * true if any of them is. */
#define ENTRY_AMOUNTS(each) \
    each(cost, cost) each(market_cost, market_cost) each(baseline_cost, baseline_cost) \
    each(meter, meter) each(demand, demand) each(generation, generation) \
    each(bought, bought) each(sold, sold) each(import, import) each(export, export) \
    each(islanded, islanded) each(confirmed, confirmed) each(unconfirmed, unconfirmed) \
    each(unread, unread) \
    each(shared_bought, shared.bought) each(shared_sold, shared.sold) \
    each(share_paid, shared.paid) each(share_got, shared.got) each(share_fee, shared.fee) \
    each(share_metering, shared.metering) each(share_vat, shared.vat) \
    each(export_beside, export_beside) each(day_charge, day_charge) \
    each(peak_charge, peak_charge) each(baseline_peak_charge, baseline_peak_charge)
#define ENTRY_COLUMNS(each) \
    each(account, account) each(posting, posting) each(status, status) ENTRY_AMOUNTS(each)

/* results_t */
#define RESULTS_COLUMNS(each) \
    each(trades, trades) each(energy, energy) \
    each(buyers_paid, buyers_paid) each(sellers_got, sellers_got)

/* segment_t */
#define SEGMENT_COLUMNS(each) \
    each(area, area) each(segment, number) each(price, price) each(energy, energy) \
    each(unmet, unmet) each(qoe, qoe) each(signals, signals) \
    each(rounds, rounds) each(area_rounds, area_rounds)

/* segment_member_t */
#define SEGMENT_MEMBER_COLUMNS(each) \
    each(participant, participant) each(ref, ref) each(side, side) each(curve, curve) \
    each(dropped, drop) each(energy, energy) each(satisfaction, satisfaction)
// clang-format on
