/* The members of a cluster that have the same prices, and what each such group trades in a slot. */
#pragma once

#include "lab/plan/day.h"

/* In kWh. `sent` is before the losses, and `received` after them. */
typedef struct {
    double import, export, curtailed, sent, received;
} group_flows_t;

typedef struct {
    const day_prices_t *prices;
    double *deficit, *surplus; /* by slot: of the members without storage */
    group_flows_t flows;       /* in the slot in hand */
} tariff_group_t;

typedef struct {
    tariff_group_t *at; /* in the order of their first members */
    size_t n;
    uint32_t *of; /* by position among the cluster's members */
} tariff_groups_t;

tariff_groups_t groups_new(const day_t *day, const indices_t *members, arena_t *arena);

/* Sets the cheapest flows of a slot, for a cluster without storage. */
void groups_trade(const day_t *day, tariff_groups_t *groups, size_t t);

/* What the flows cost at the grid, in cents. */
double groups_cost(const tariff_groups_t *groups, size_t t);

/* What peers pay each other for a kWh of the flows, in cents. */
double groups_peer_price(const day_t *day, const tariff_groups_t *groups, size_t t);
