/* What a participant's devices can do in the open slot, in the order of its worth. */
#pragma once

#include "agent/control/worth.h"
#include "common/device/devices.h"

/* A part of what the devices can draw in the open slot. */
typedef struct {
    size_t kind;
    energy_t energy;
    price_t worth;
    bool charges; /* else it is energy that is not given */
} portion_t;

/* All that they can do in the open slot, beside what is due. */
typedef struct {
    device_flows_t least;    /* when each gives all that it can */
    VEC(portion_t) portions; /* beyond that, by falling worth */
    energy_t flow;           /* that is best if nothing is traded */
    energy_t room[2];        /* by side: the most that it is to trade beyond that */
} choices_t;

/* Empties them, but keeps their memory. */
void choices_clear(choices_t *choices);

void choices_copy(choices_t *to, const choices_t *from);

/* Adds a device that is present, by the `worth` of its charge at the slot's end. */
void choices_add(choices_t *choices, size_t kind, const device_t *device, const freedom_t *freedom,
                 const worth_t *worth);

/* Once all are added: lowers by `penalty` the worth of what would raise the net above `cap`. `net`
 * is the house's with a flow of zero. */
void choices_charge_for_peak(choices_t *choices, energy_t net, energy_t cap, price_t penalty);

/* Then sets the `flow`. `nudge` is that of the slot's price_list_t. */
void choices_choose(choices_t *choices, energy_t net, tariff_prices_t prices, price_t nudge);

/* Each device's part of a flow, which goes where it is worth most. */
device_flows_t choices_share_out(const choices_t *choices, energy_t flow);

/* So much energy is worth trading at any price up to `limit`, or down to it. */
typedef struct {
    energy_t energy;
    price_t limit;
} worthwhile_t;

/* More would trade no better, and each order costs the market work in every tick. */
enum { CHOICES_MOST_ORDERS = 2 };

/* What they would buy or sell beyond their flow, between the grid's prices. The best comes first.
 * Returns how many there are. */
size_t choices_list_orders(const choices_t *choices, tariff_prices_t prices, side_t side,
                           worthwhile_t orders[CHOICES_MOST_ORDERS]);
