/* What the exchange and a matcher outside it say to each other. The fields are those of Book and
 * Proposal in proto/lem.proto, whose comments explain them. */
#pragma once

#include "common/model/units.h"

typedef struct {
    const char *path;
    uint32_t parent; /* NONE for the first */
    int level;
    price_t fee;
} shown_area_t;

typedef struct {
    const char *participant, *tags, *prefers;
    uint32_t ref, home;
    energy_t energy;
    price_t limit;
    ratio_t rating;
    bool located;
    double latitude, longitude;
    const price_t *least_bids; /* of an offer */
    size_t least_bid_count;
    price_t import_price, export_price; /* of its owner's tariff */
} shown_lot_t;

typedef struct {
    uint64_t id;
    price_t import_price, export_price, metering_fee;
    const shown_area_t *areas; /* the first is the one that clears */
    size_t area_count;
    const shown_lot_t *lots[2]; /* by side */
    size_t lot_count[2];
} shown_book_t;

typedef struct {
    uint32_t bid, offer;
    energy_t energy;
    bool priced; /* else at the midpoint */
    price_t seller_price;
} proposed_trade_t;

typedef struct {
    const char *area;
    uint64_t book;
    const proposed_trade_t *trades;
    size_t trade_count;
    const char *declined; /* why the fallback is to clear instead; else nullptr */
} proposal_t;
