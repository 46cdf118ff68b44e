/* Each area's market as it stands, for those who watch. */
#pragma once

#include "server/exchange/exchange.h"

/* The open orders of one side that have reached an area. */
typedef struct {
    int64_t orders;
    total_t energy;
    price_t best; /* limit, if there are any */
} depth_t;

typedef struct {
    const char *mechanism; /* nullptr before the first slot */
    price_t fee;
    bool islanded;
    int64_t participants; /* of the next slot, in it and in the areas inside it */
    depth_t sides[2];
} area_depth_t;

/* One for each area. The caller frees them. */
area_depth_t *depth_by_area(const exchange_t *exchange);
