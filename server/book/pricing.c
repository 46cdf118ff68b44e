#include "server/book/pricing.h"

price_t pricing_buyer(const charges_t *charges, price_t seller)
{
    price_t base = seller + charges->metering + charges->fee;
    return base + units_scale(MAX(0, base), charges->vat);
}

price_t pricing_seller(const charges_t *charges, price_t buyer)
{
    price_t base = buyer > 0 ? buyer * RATIO_ONE / (RATIO_ONE + charges->vat) : buyer;
    return base - charges->metering - charges->fee;
}

price_t pricing_midpoint(const charges_t *charges, price_t bid, price_t offer)
{
    price_t added = charges->metering + charges->fee;
    price_t seller = divide_down(bid + offer - added, 2);
    if (seller + added > 0)
        seller = divide_down((bid + offer) * RATIO_ONE - added * (RATIO_ONE + charges->vat),
                             2 * RATIO_ONE + charges->vat);
    return CLAMP(seller, offer, pricing_seller(charges, bid));
}

void pricing_charge(const charges_t *charges, trade_t *trade)
{
    price_t base = trade->seller_price + charges->metering + charges->fee;
    trade->seller_money = units_money(trade->energy, trade->seller_price);
    trade->fee = units_money(trade->energy, charges->fee);
    trade->metering = units_money(trade->energy, charges->metering);
    trade->vat = (money_t)((__int128)trade->energy * MAX(0, base) * charges->vat /
                           ((__int128)KWH * RATIO_ONE));
}
