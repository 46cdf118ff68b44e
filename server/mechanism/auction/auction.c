/* The price rules of the tick mechanisms (Okwuibe et al. 2022, doi:10.3390/en15103575). */

#include "common/base/text.h"
#include "server/book/mechanism.h"

static void buyer_pays(const charges_t *charges, crossing_t *crossing, price_t price)
{
    crossing->buyer_price = price;
    crossing->seller_price = pricing_seller(charges, price);
}

static void pay_as_bid(const charges_t *charges, crossings_t *crossings)
{
    vec_each (crossing, crossings)
        buyer_pays(charges, crossing, crossing->bid_limit);
}

static void pay_as_clear(const charges_t *charges, crossings_t *crossings)
{
    vec_each (crossing, crossings)
        buyer_pays(charges, crossing, vec_last(crossings)->bid_limit);
}

static void pay_as_offer(const charges_t *charges, crossings_t *crossings)
{
    vec_each (crossing, crossings) {
        crossing->seller_price = crossing->offer_limit;
        crossing->buyer_price = pricing_buyer(charges, crossing->offer_limit);
    }
}

static char *why_matched(const cleared_book_t *, size_t index)
{
    return text_format("the highest open bid and the cheapest open offer in turn %zu", index + 1);
}

static const char *why_outmatched(const book_t *)
{
    return "to orders with better limits or earlier rows";
}

const mechanism_t pay_as_bid_mechanism = {
    .name = "pay-as-bid",
    .price = pay_as_bid,
    .explanation = {.why_matched = why_matched, .why_outmatched = why_outmatched},
};

const mechanism_t pay_as_offer_mechanism = {
    .name = "pay-as-offer",
    .price = pay_as_offer,
    .explanation = {.why_matched = why_matched, .why_outmatched = why_outmatched},
};

const mechanism_t pay_as_clear_mechanism = {
    .name = "pay-as-clear",
    .price = pay_as_clear,
    .explanation = {.why_matched = why_matched, .why_outmatched = why_outmatched},
};
