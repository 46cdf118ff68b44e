/* The integer amounts of the market, and their conversion for people. */
#pragma once

#include "common/base/base.h"
#include "common/base/portable.h"
#include "common/model/bounds.h"

typedef int64_t energy_t; /* mWh */
typedef int64_t price_t;  /* 0.0001 ct/kWh */
typedef int64_t money_t;  /* 0.0001 ct */
typedef int64_t ratio_t;  /* millionths */

#define KWH INT64_C(1000000)
#define CT_PER_KWH INT64_C(10000)
#define CENT INT64_C(10000)
#define CURRENCY_UNIT (100 * CENT)
#define RATIO_ONE INT64_C(1000000)

#define ENERGY_MAX (LIMIT_ENERGY_KWH * KWH)
#define PRICE_MAX (LIMIT_PRICE_CT * CT_PER_KWH)

/* value * millionths / 1,000,000, rounded down. Exact, though the product may exceed 64 bits. */
static inline int64_t units_scale(int64_t value, int64_t millionths)
{
    return value / RATIO_ONE * millionths + divide_down(value % RATIO_ONE * millionths, RATIO_ONE);
}

/* What `energy` costs at `price`, rounded down. */
static inline money_t units_money(energy_t energy, price_t price)
{
    return units_scale(energy, price);
}

/* An amount as a number of `unit`s: units_in(energy, KWH). */
static inline double units_in(int64_t amount, int64_t unit)
{
    return (double)amount / (double)unit;
}

typedef struct {
    char text[32];
} decimal_t;

/* The same as exact text, without trailing zeros. `unit` is a power of ten. */
decimal_t units_format(int64_t amount, int64_t unit);
