/* The life of an order. It is one record, seen in the markets from its home out to its reach. */

#include "common/base/random.h"
#include "server/exchange/state.h"

ALWAYS_INLINE void show(exchange_t *exchange, uint32_t area, uint32_t index)
{
    market_t *market = &exchange->markets.at[area];
    queue_t *queue = &market->queues[exchange->orders.at[index].state.side];
    if (queue_note(queue, exchange->orders.at, index) && !market->needs_clearing) {
        market->needs_clearing = true;
        vec_push(&exchange->areas_to_clear[exchange->areas.at[area].level], area);
    }
}

/* Shows a changed order to every market that has it and clears before closure. */
static void show_within_reach(exchange_t *exchange, uint32_t index)
{
    const order_t *order = &exchange->orders.at[index];
    for (uint32_t area = exchange->participants.at[order->participant].home;;
         area = exchange->markets.at[area].outward) {
        if (exchange->markets.at[area].every_tick)
            show(exchange, area, index);
        if (area == order->reach)
            break;
    }
}

static void plan_forwarding(exchange_t *exchange, uint32_t index)
{
    if (exchange->markets.at[exchange->orders.at[index].reach].outward != NONE)
        vec_push(&exchange->forwardings,
                 (forwarding_t){index, exchange->now.tick + exchange->rules->forward_after});
}

void orders_forward(exchange_t *exchange)
{
    while (exchange->forwarded < exchange->forwardings.n &&
           exchange->forwardings.at[exchange->forwarded].tick <= exchange->now.tick) {
        uint32_t index = exchange->forwardings.at[exchange->forwarded++].order;
        order_t *order = &exchange->orders.at[index];
        order->reach = exchange->markets.at[order->reach].outward;
        if (order->state.outcome == ORDER_OPEN && exchange->markets.at[order->reach].every_tick)
            show(exchange, order->reach, index);
        plan_forwarding(exchange, index);
    }
}

void orders_reach_all(exchange_t *exchange)
{
    for (uint32_t index = 0; index < exchange->orders.n; index++) {
        const order_t *order = &exchange->orders.at[index];
        if (order->state.outcome != ORDER_OPEN)
            continue;
        bool reached = true;
        for (uint32_t area = exchange->participants.at[order->participant].home; area != NONE;
             area = exchange->markets.at[area].outward) {
            const market_t *market = &exchange->markets.at[area];
            if (market->every_tick ? !reached : mechanism_clears(market->mechanism))
                show(exchange, area, index);
            reached &= area != order->reach;
        }
    }
}

static void end_order(exchange_t *exchange, order_t *order, order_outcome_t outcome)
{
    order->state.outcome = outcome;
    exchange_emit(exchange, (event_t){EVENT_ORDER_END, order->participant, .order = &order->state});
}

void orders_fill(exchange_t *exchange, uint32_t index, energy_t energy, price_t price,
                 money_t money)
{
    order_t *order = &exchange->orders.at[index];
    order_state_t *state = &order->state;
    state->filled += energy;
    position_t *position =
        &exchange_delivery(exchange, exchange->now.slot)->positions.at[order->participant];
    *(state->side == SIDE_BID ? &position->bought : &position->sold) += energy;
    position->market_cost += state->side == SIDE_BID ? money : -money;

    fill_t fill = {state->ref, state->side, state->kind, energy, state->filled, price, money};
    exchange_emit(exchange, (event_t){EVENT_FILL, order->participant, .fill = &fill});
    if (state->filled == state->energy)
        end_order(exchange, order, ORDER_FILLED);
}

void orders_expire(exchange_t *exchange)
{
    delivery_t *delivery = exchange_delivery(exchange, exchange->now.slot);
    for (uint32_t participant = 0; participant < exchange->activities.n; participant++) {
        participant_activity_t *activity = &exchange->activities.at[participant];
        for (uint32_t i = activity->last_order; i != NONE; i = exchange->orders.at[i].next) {
            order_t *order = &exchange->orders.at[i];
            if (order->state.kind != KIND_STORAGE)
                delivery->positions.at[participant].on_order +=
                    order->state.side == SIDE_BID ? order_open(order) : -order_open(order);
            if (order->state.outcome == ORDER_OPEN)
                end_order(exchange, order, ORDER_EXPIRED);
            exchange_emit(exchange, (event_t){EVENT_ORDER, participant, .order = &order->state});
        }
        activity->last_order = NONE;
    }
    exchange->orders.n = exchange->forwardings.n = exchange->forwarded = 0;
}

static void place(exchange_t *exchange, uint32_t participant, const order_change_t *change)
{
    uint32_t index = (uint32_t)exchange->orders.n;
    const participant_info_t *info = &exchange->participants.at[participant];
    participant_activity_t *activity = &exchange->activities.at[participant];
    vec_push(&exchange->orders,
             (order_t){
                 .state = {change->ref, change->side, change->kind, ORDER_OPEN, exchange->now.tick,
                           change->energy, 0, change->limit, change->limit, change->curve},
                 .participant = participant,
                 .next = activity->last_order,
                 .reach = info->home,
                 .tie = exchange->hooks.ties_by_arrival
                            ? 0
                            : hash_pair(exchange->slot_seed, info->name_hash) >> (64 - TIE_BITS),
             });
    activity->last_order = index;
    show_within_reach(exchange, index);
    plan_forwarding(exchange, index);
    orders_forward(exchange); /* with forward_after: 0 it is due at once */
}

static void amend(exchange_t *exchange, uint32_t index, const order_change_t *change)
{
    order_t *order = &exchange->orders.at[index];
    order_state_t *state = &order->state;
    if (change->energy <= state->filled) {
        if (state->outcome == ORDER_OPEN)
            end_order(exchange, order, ORDER_CANCELLED);
        return;
    }
    bool moved = state->limit != change->limit || state->outcome != ORDER_OPEN;
    state->outcome = ORDER_OPEN;
    state->energy = change->energy;
    state->limit = change->limit;
    state->curve = change->curve;
    if (moved)
        show_within_reach(exchange, index);
}

static bool check_change(const order_change_t *change, err_t *why)
{
    if (change->energy < 0 || change->energy > ENERGY_MAX)
        return err_add(why, "order %u: the energy must be from 0 to %d kWh", change->ref,
                       LIMIT_ENERGY_KWH);
    if (change->limit < -PRICE_MAX || change->limit > PRICE_MAX)
        return err_add(why, "order %u: the limit must be within %d ct/kWh of zero", change->ref,
                       LIMIT_PRICE_CT);
    if (change->kind == (change->side == SIDE_BID ? KIND_GENERATION : KIND_LOAD))
        return err_add(why, "order %u: load can only bid, and generation only offer", change->ref);
    return true;
}

/* A participant's orders as a command would leave them. */
typedef struct {
    size_t all, open;
    price_t highest_bid, lowest_offer;
} holdings_t;

static void foresee(holdings_t *holdings, side_t side, bool open, price_t limit)
{
    holdings->all++;
    holdings->open += open;
    if (open && side == SIDE_BID)
        holdings->highest_bid = MAX(holdings->highest_bid, limit);
    else if (open)
        holdings->lowest_offer = MIN(holdings->lowest_offer, limit);
}

/* The position of the change to `ref` among the first `count`, or `count`. */
static size_t find_change(const order_change_t *changes, size_t count, uint32_t ref)
{
    size_t i = 0;
    while (i < count && changes[i].ref != ref)
        i++;
    return i;
}

/* Checks the whole command, and finds the order that each change amends (or NONE). */
static bool check(const exchange_t *exchange, const command_t *command, uint32_t *targets,
                  err_t *why)
{
    const order_change_t *changes = command->orders.at;
    size_t count = command->orders.n;
    for (size_t i = 0; i < count; i++) {
        targets[i] = NONE;
        if (!check_change(&changes[i], why))
            return false;
        if (find_change(changes, i, changes[i].ref) < i)
            return err_add(why, "order %u is changed twice in one command", changes[i].ref);
    }

    holdings_t holdings = {.highest_bid = INT64_MIN, .lowest_offer = INT64_MAX};
    for (uint32_t index = exchange->activities.at[command->participant].last_order; index != NONE;
         index = exchange->orders.at[index].next) {
        const order_state_t *state = &exchange->orders.at[index].state;
        size_t i = find_change(changes, count, state->ref);
        if (i == count) {
            foresee(&holdings, state->side, state->outcome == ORDER_OPEN, state->limit);
            continue;
        }
        if (changes[i].energy && (changes[i].side != state->side || changes[i].kind != state->kind))
            return err_add(why, "order %u cannot change its side or kind", state->ref);
        targets[i] = index;
        foresee(&holdings, state->side, changes[i].energy > state->filled, changes[i].limit);
    }
    for (size_t i = 0; i < count; i++) {
        if (targets[i] == NONE && changes[i].energy == 0)
            return err_add(why, "there is no order %u to cancel", changes[i].ref);
        if (targets[i] == NONE)
            foresee(&holdings, changes[i].side, true, changes[i].limit);
    }

    if (holdings.open > LIMIT_OPEN_ORDERS || holdings.all > LIMIT_SLOT_ORDERS)
        return err_add(why, "a participant may hold %d open orders, and place %d in a slot",
                       LIMIT_OPEN_ORDERS, LIMIT_SLOT_ORDERS);
    if (holdings.highest_bid >= holdings.lowest_offer)
        return err_add(why, "its own bid at %s would be at or above its own offer at %s",
                       units_format(holdings.highest_bid, CT_PER_KWH).text,
                       units_format(holdings.lowest_offer, CT_PER_KWH).text);
    return true;
}

bool orders_submit(exchange_t *exchange, const command_t *command, err_t *why)
{
    moment_t now = exchange->now;
    if (command->slot < 0 || command->slot >= exchange->rules->time.slots)
        return err_add(why, "the run has no slot %d", command->slot);
    if (command->slot > now.slot)
        return err_add(why, "slot %d is not open yet", command->slot);
    if (command->slot < now.slot || now.phase != PHASE_TRADING || !exchange->opening.trading)
        return err_add(why, "slot %d has closed", command->slot);

    uint32_t targets[LIMIT_ORDER_CHANGES];
    if (command->orders.n > COUNT(targets))
        return err_add(why, "a command may change %zu orders at most", COUNT(targets));
    if (!check(exchange, command, targets, why))
        return false;
    for (size_t i = 0; i < command->orders.n; i++) {
        if (targets[i] == NONE)
            place(exchange, command->participant, &command->orders.at[i]);
        else
            amend(exchange, targets[i], &command->orders.at[i]);
    }
    return true;
}
