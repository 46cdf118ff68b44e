#include "agent/control/choices.h"

static price_t as_price(double worth)
{
    return portable_round(CLAMP(worth, -1e15, 1e15));
}

void choices_clear(choices_t *choices)
{
    *choices = (choices_t){.portions = choices->portions, .room = {ENERGY_MAX, ENERGY_MAX}};
    choices->portions.n = 0;
}

void choices_copy(choices_t *to, const choices_t *from)
{
    auto portions = to->portions;
    *to = *from;
    to->portions = portions;
    to->portions.n = 0;
    vec_each (portion, &from->portions)
        vec_push(&to->portions, *portion);
}

static energy_t least_flow(const choices_t *choices)
{
    energy_t sum = 0;
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++)
        sum += choices->least.of[kind];
    return sum;
}

/* Walks from giving all to taking all, and down the stairs with that. */
void choices_add(choices_t *choices, size_t kind, const device_t *device, const freedom_t *freedom,
                 const worth_t *worth)
{
    flexibility_t flexibility = device->kind->flexibility(device);
    const storage_t *storage = &device->storage;
    double efficiency = (double)storage->efficiency * 1e-6, gain = (double)freedom->gain * 1e-6;
    double unmoved = MAX(0, (double)storage->charge * ((double)freedom->kept * 1e-6) +
                                (double)flexibility.due * gain - (double)freedom->drain);
    energy_t flow = choices->least.of[kind] = -flexibility.can_give;
    double charge = worth->low;
    price_t highest = INT64_MAX;
    for (size_t i = 0; i < MAX(1, worth->stairs.n); i++) {
        stair_t stair = worth->stairs.n ? worth->stairs.at[i] : (stair_t){};
        charge += stair.energy;
        double reached = (charge - unmoved) * (charge < unmoved ? efficiency : 1 / gain);
        energy_t end = i + 1 >= worth->stairs.n
                           ? flexibility.can_take
                           : MIN(portable_round(reached), flexibility.can_take);
        while (flow < end) {
            bool charges = flow >= 0;
            highest =
                MIN(highest, as_price(charges ? stair.worth * gain
                                              : stair.worth / efficiency + (double)storage->wear));
            portion_t portion = {kind, (charges ? end : MIN(end, 0)) - flow, highest, charges};
            size_t at = choices->portions.n;
            while (at > 0 && choices->portions.at[at - 1].worth < portion.worth)
                at--;
            vec_insert(&choices->portions, at, portion);
            flow += portion.energy;
        }
    }
}

void choices_charge_for_peak(choices_t *choices, energy_t net, energy_t cap, price_t penalty)
{
    net += least_flow(choices);
    for (size_t i = 0; i < choices->portions.n; net += choices->portions.at[i++].energy) {
        portion_t portion = choices->portions.at[i];
        if (net >= cap) {
            choices->portions.at[i].worth -= penalty;
        } else if (net + portion.energy > cap) {
            choices->portions.at[i].energy = cap - net;
            portion.energy -= cap - net;
            vec_insert(&choices->portions, i + 1, portion);
        }
    }
}

/* A tie goes to the flow that brings the net nearest to zero. */
void choices_choose(choices_t *choices, energy_t net, tariff_prices_t prices, price_t nudge)
{
    price_t high = prices.import_price;
    price_t low = MIN(high, prices.export_price);
    choices->flow = least_flow(choices);
    net += choices->flow;
    vec_each (portion, &choices->portions) {
        bool buys = portion->worth > high + (portion->charges ? nudge : 0);
        energy_t taken = buys                    ? portion->energy
                         : portion->worth >= low ? CLAMP(-net, 0, portion->energy)
                                                 : 0;
        choices->flow += taken;
        net += taken;
        if (taken < portion->energy)
            return;
    }
}

device_flows_t choices_share_out(const choices_t *choices, energy_t flow)
{
    device_flows_t flows = choices->least;
    flow -= least_flow(choices);
    vec_each (portion, &choices->portions) {
        energy_t taken = CLAMP(flow, 0, portion->energy);
        flows.of[portion->kind] += taken;
        flow -= taken;
    }
    return flows;
}

/* Makes one of the two neighbours for which that gives up least: the better takes the other's
 * limit.
 */
static void join_closest(worthwhile_t *orders, size_t count)
{
    size_t best = 0;
    double least = 0;
    for (size_t i = 0; i + 1 < count; i++) {
        double loss =
            (double)llabs(orders[i].limit - orders[i + 1].limit) * (double)orders[i].energy;
        if (i == 0 || loss < least) {
            best = i;
            least = loss;
        }
    }
    orders[best + 1].energy += orders[best].energy;
    memmove(&orders[best], &orders[best + 1], (count - best - 1) * sizeof *orders);
}

/* Bids go down the portions from the flow, and offers go up. */
size_t choices_list_orders(const choices_t *choices, tariff_prices_t prices, side_t side,
                           worthwhile_t orders[CHOICES_MOST_ORDERS])
{
    bool buys = side == SIDE_BID;
    energy_t taken = choices->flow - least_flow(choices), all = 0;
    vec_each (portion, &choices->portions)
        all += portion->energy;
    energy_t passed = buys ? taken : all - taken;
    energy_t room = choices->room[side];
    worthwhile_t list[CHOICES_MOST_ORDERS + 1];
    size_t count = 0;
    for (size_t i = 0; i < choices->portions.n; i++) {
        const portion_t *portion = &choices->portions.at[buys ? i : choices->portions.n - 1 - i];
        if (buys ? portion->worth <= prices.export_price : portion->worth >= prices.import_price)
            break;
        energy_t energy = MIN(room, portion->energy - CLAMP(passed, 0, portion->energy));
        passed -= portion->energy;
        room -= energy;
        price_t limit = CLAMP(portion->worth, prices.export_price, prices.import_price);
        limit -= buys; /* so that it is below an offer of the same worth */
        if (energy && count && list[count - 1].limit == limit)
            list[count - 1].energy += energy;
        else if (energy)
            list[count++] = (worthwhile_t){energy, limit};
        if (count > CHOICES_MOST_ORDERS)
            join_closest(list, count--);
    }
    memcpy(orders, list, count * sizeof *list);
    return count;
}
