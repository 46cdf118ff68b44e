/* Sharing one slot by keys: from the innermost area outward, with the money for each kWh. Its cost
 * is that of members times levels. */
#pragma once

#include "server/book/pricing.h"
#include "server/sharing/keys.h"

typedef struct {
    uint32_t home;
    int64_t share;         /* in SHARE_ONE; or UNSET */
    energy_t draws, feeds; /* that may be shared */
    shared_t shared;       /* the result */
} sharer_t;

typedef struct {
    uint32_t outward; /* an area before it; NONE at the root and at an island's top */
    int level;
    charges_t charges;
} sharing_area_t;

typedef struct {
    size_t first, count; /* its members and those of the areas inside it, in the pool */
    size_t placed;
} pool_range_t;

/* The caller fills in the first part. A zeroed one is empty, and its arrays keep their memory. */
typedef struct {
    sharing_key_t key;
    price_rule_t price_rule;
    price_t price;        /* PRICE_GIVEN */
    tariff_prices_t grid; /* that the other rules lie between */
    VEC(sharing_area_t) areas;
    VEC(sharer_t) sharers;

    energy_t by_level[LIMIT_LEVELS]; /* the result */

    VEC(pool_range_t) ranges; /* by area */
    VEC(pool_member_t) pool;
    indices_t pooled; /* each member's position among the sharers */
} sharing_t;

void sharing_run(sharing_t *sharing);
void sharing_free(sharing_t *sharing);
