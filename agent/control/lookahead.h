/* The control `lookahead`: a plan for a participant's devices over the slots ahead, and from that
 * what each kWh that they can take or give in the open slot is worth. It keeps nothing from one
 * slot to the next, so the same inputs always give the same plan. */
#pragma once

#include "agent/control/choices.h"

/* What a participant knows as a slot opens. The arrays begin with that slot. */
typedef struct {
    int32_t now;
    size_t slots;
    bool ends_run;        /* no slot follows them */
    const energy_t *uses; /* load less generation */
    const tariff_prices_t *prices;
    uint64_t seed;
    int32_t hour_slots; /* how many there are in an hour; at least 1 */

    price_t peak_price;  /* of each kWh by which a slot raises the month's highest; or 0 */
    double peak_repeats; /* how often the slots fit into the rest of the month; at least 1 */

    price_t most_bid, least_offer; /* for storage, as far as the participant has set them */
} horizon_t;

/* What it knows of the others. */
typedef struct {
    const outlook_t *outlook;
    announcement_t own; /* its part of that; no slots if it has none */
} neighbours_t;

/* The devices have begun the open slot, and `peak` is the month's highest net so far. Without
 * `neighbours`, it plans for the grid alone. Unless `nets` is nullptr, it gets the net that is
 * planned for each slot. */
void lookahead_plan(const horizon_t *horizon, const neighbours_t *neighbours,
                    const devices_t *devices, energy_t peak, choices_t *choices, energy_t *nets);
