#include "agent/control/prospects.h"

#include <math.h>

#include "common/base/random.h"

/* The share of a local trade's gain that it expects to leave to its partner. A larger one would
 * keep it from trades that serve both. */
#define MARGIN 0.05

enum { NUDGES = 32 };

price_t prospects_nudge(const horizon_t *horizon, size_t t)
{
    int64_t hour = (horizon->now + (int64_t)t) / horizon->hour_slots;
    return (price_t)(hash_pair(horizon->seed, (uint64_t)hour) % NUDGES);
}

static void add_step(price_list_t *list, double price, double end)
{
    if (list->count && end <= list->steps[list->count - 1].end)
        return;
    list->steps[list->count].price = price;
    list->steps[list->count++].end = end;
}

/* The net at which it has made up for its share of the neighbours' surplus or deficit. Its share is
 * that of its devices in all that heed the outlook. So together they fill a surplus once, and what
 * some cannot take is shared again in the next slot. */
static double balance_in(const horizon_t *horizon, const neighbours_t *neighbours, size_t t)
{
    const announcement_t *own = &neighbours->own, *sums = &neighbours->outlook->sums;
    double planned = (double)(t < own->n ? own->nets[t] : horizon->uses[t]);
    double share = sums->flexible > own->flexible ? units_in(own->flexible, sums->flexible) : 1;
    return planned - share * (double)sums->nets[t];
}

/* Between no net and the balance, it trades locally. `low` and `high` are the grid's prices. */
static void add_local_step(const horizon_t *horizon, const outlook_t *outlook, double balance,
                           double low, double high, price_list_t *list)
{
    double taxed = 1 + (double)outlook->vat * 1e-6;
    if (balance > 0) {
        double price = low + (double)outlook->fee;
        price *= price > 0 ? taxed : 1;
        price += MARGIN * (high - price);
        add_step(list, low, 0);
        if (low <= price && price < MIN(high, (double)horizon->most_bid))
            add_step(list, price, balance);
    } else {
        double price = high / (high > 0 ? taxed : 1) - (double)outlook->fee;
        price -= MARGIN * (price - low);
        bool sells = price <= high && price > MAX(low, (double)horizon->least_offer);
        add_step(list, low, sells ? balance : 0);
        add_step(list, price, 0);
    }
}

void prospects_list(const horizon_t *horizon, const neighbours_t *neighbours, price_list_t *lists)
{
    for (size_t t = 0; t < horizon->slots; t++) {
        double high = (double)horizon->prices[t].import_price;
        double low = MIN(high, (double)horizon->prices[t].export_price);
        price_list_t *list = &lists[t];
        list->count = 0;
        list->nudge = (double)prospects_nudge(horizon, t);
        if (neighbours && t < neighbours->outlook->sums.n && low < high)
            add_local_step(horizon, neighbours->outlook, balance_in(horizon, neighbours, t), low,
                           high, list);
        else
            add_step(list, low, 0);
        add_step(list, high, INFINITY);
    }
}

void prospects_cap(price_list_t *list, double cap, double penalty)
{
    const price_list_t plain = *list;
    list->count = 0;
    for (int i = 0; i < plain.count; i++) {
        add_step(list, plain.steps[i].price, MIN(plain.steps[i].end, cap));
        add_step(list, plain.steps[i].price + penalty, plain.steps[i].end);
    }
}

double prospects_cost(const price_list_t *list, double net)
{
    double cost = 0;
    double from = -INFINITY;
    for (int i = 0; i < list->count; from = list->steps[i++].end)
        cost += list->steps[i].price *
                (CLAMP(net, from, list->steps[i].end) - CLAMP(0, from, list->steps[i].end));
    return cost;
}
