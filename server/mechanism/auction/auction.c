/* The price rules of the tick mechanisms (Okwuibe et al. 2022, doi:10.3390/en15103575). */

#include "server/book/mechanism.h"

static void buyer_pays(const charges_t *charges, crossing_t *crossing, price_t price)
{
    crossing->buyer_price = price;
    crossing->seller_price = pricing_seller(charges, price);
}

void auction_pay_as_bid(const charges_t *charges, crossings_t *crossings)
{
    vec_each (crossing, crossings)
        buyer_pays(charges, crossing, crossing->bid_limit);
}

void auction_pay_as_clear(const charges_t *charges, crossings_t *crossings)
{
    vec_each (crossing, crossings)
        buyer_pays(charges, crossing, vec_last(crossings)->bid_limit);
}

void auction_pay_as_offer(const charges_t *charges, crossings_t *crossings)
{
    vec_each (crossing, crossings) {
        crossing->seller_price = crossing->offer_limit;
        crossing->buyer_price = pricing_buyer(charges, crossing->offer_limit);
    }
}
