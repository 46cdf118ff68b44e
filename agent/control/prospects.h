/* The prices that a participant expects for what it draws or feeds in: the grid's, and between
 * them what the outlook promises of its neighbours. */
#pragma once

#include "agent/control/lookahead.h"
#include "agent/control/worth.h"

/* Fills a list for each slot of the horizon. `neighbours` may be nullptr. */
void prospects_list(const horizon_t *horizon, const neighbours_t *neighbours, price_list_t *lists);

/* What breaks ties between slots with the same price. Each participant has its own order of the
 * hours, so a cheap night does not have all of them charge at once. */
price_t prospects_nudge(const horizon_t *horizon, size_t t);

/* Makes each kWh beyond the net `cap` dearer by `penalty`. */
void prospects_cap(price_list_t *list, double cap, double penalty);

/* What a net costs, as a price times an energy. */
double prospects_cost(const price_list_t *list, double net);
