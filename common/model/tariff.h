/* What energy costs and earns outside the market: tariffs, and the terms of sharing by keys. */
#pragma once

#include "common/model/profile.h"

typedef struct {
    const char *name; /* nullptr for the one that `grid` gives */
    profile_t import_price, export_price;
    money_t per_day;
    money_t per_peak_kw; /* of each calendar month's highest slot */
} tariff_t;

/* A tariff's prices in one slot. */
typedef struct {
    price_t import_price, export_price;
} tariff_prices_t;

static inline tariff_prices_t tariff_prices(const tariff_t *tariff, int32_t slot)
{
    return (tariff_prices_t){profile_at(&tariff->import_price, slot),
                             profile_at(&tariff->export_price, slot)};
}

/* So many that a second is a whole number of them, in a day of 23, 24 or 25 hours. */
#define DAY_PARTS (INT64_C(23) * 24 * 25 * HOUR)

/* The local days since 1970, in DAY_PARTS, by which per_day accrues. Each counts as one, however
 * many hours it has. */
int64_t tariff_days_at(const zone_t *zone, int64_t instant);

typedef enum {
    KEY_NONE,
    KEY_PRO_RATA,
    KEY_STATIC,
    KEY_FIXED,
    KEY_RELATIVE,
    KEY_OPTIMAL
} sharing_key_t;

/* A share of 100%. It is finer than a ratio_t, since thousands of them add up. */
#define SHARE_ONE INT64_C(1000000000000)

/* A participant's share of what is fed in. */
typedef struct {
    int64_t constant;  /* in SHARE_ONE; UNSET if it has none */
    profile_t *series; /* in its place; or nullptr */
} share_t;

/* A series of shares is kept like one of prices, with PRICE_MAX for the whole. */
static inline int64_t share_of_value(int64_t value)
{
    return value * (SHARE_ONE / PRICE_MAX);
}

typedef enum { PRICE_MID_MARKET, PRICE_SUPPLY_DEMAND, PRICE_GIVEN } price_rule_t;

typedef struct {
    int key; /* a sharing_key_t */
    price_rule_t price_rule;
    profile_t price; /* PRICE_GIVEN: what the sellers get */
} sharing_terms_t;

/* The sections `grid`, `tariffs` and `sharing`. */
typedef struct {
    tariff_t usual; /* of the participants that name no other */
    struct {
        tariff_t *at;
        size_t n;
    } tariffs; /* sorted by name */
    profile_t metering_fee;
    ratio_t vat;
    bool netting; /* a slot's import and export are set off against each other */
    sharing_terms_t sharing;
} grid_prices_t;

/* The usual one if `name` is nullptr, or no tariff's. */
const tariff_t *grid_tariff(const grid_prices_t *grid, const char *name);

bool grid_shares(const grid_prices_t *grid);            /* by keys */
bool grid_has_fixed_charges(const grid_prices_t *grid); /* in any tariff */

/* For qsort, by name. */
int tariffs_compare(const void *a, const void *b);
