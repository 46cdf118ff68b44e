#include "lab/library/commands.h"

static bool is_list(const void *items, size_t count, const char *what, err_t *why)
{
    return items || count == 0 || err_add(why, "the %s are NULL", what);
}

static command_t command_of(const simulation_t *simulation, command_type_t type,
                            uint32_t participant)
{
    return (command_t){type, participant,
                       .slot = exchange_now(simulation_exchange(simulation)).slot};
}

bool host_order(simulation_t *simulation, uint32_t participant, const lem_order_t *orders,
                size_t count, err_t *why)
{
    order_change_t changes[LIMIT_ORDER_CHANGES];
    if (!is_list(orders, count, "orders", why))
        return false;
    if (count > COUNT(changes))
        return err_add(why, "a command may change %zu orders at most", COUNT(changes));
    for (size_t i = 0; i < count; i++) {
        const lem_order_t *order = &orders[i];
        if ((uint32_t)order->side > LEM_OFFER || (uint32_t)order->kind > LEM_STORAGE)
            return err_add(why, "order %u has an unknown side or kind", order->ref);
        changes[i] = (order_change_t){order->ref,    (side_t)order->side, (kind_t)order->kind,
                                      order->energy, order->limit,        order->curve != 0};
    }
    command_t command = command_of(simulation, COMMAND_ORDERS, participant);
    if (command.slot < 0)
        return err_add(why, "no slot is open yet; lem_step opens the first");
    command.orders.at = changes;
    command.orders.n = count;
    return simulation_submit(simulation, command, why);
}

bool host_prefer(simulation_t *simulation, uint32_t participant, const char *prefers, err_t *why)
{
    command_t command = command_of(simulation, COMMAND_PREFERENCES, participant);
    command.prefers = prefers;
    return prefers ? simulation_submit(simulation, command, why)
                   : err_add(why, "the preferences are NULL; \"\" prefers nobody");
}

static bool submit_reading(simulation_t *simulation, uint32_t participant, int32_t slot,
                           energy_t net, energy_t imported, err_t *why)
{
    reading_t reading = reading_unknown();
    reading.net = net;
    reading.imported = imported;
    return simulation_submit(
        simulation, (command_t){COMMAND_READING, participant, .slot = slot, .reading = &reading},
        why);
}

bool host_reading(simulation_t *simulation, uint32_t participant, int32_t slot, energy_t net,
                  err_t *why)
{
    return submit_reading(simulation, participant, slot, net, UNKNOWN, why);
}

bool host_registers(simulation_t *simulation, uint32_t participant, int32_t slot, energy_t imported,
                    energy_t exported, err_t *why)
{
    if (MIN(imported, exported) < 0 || MAX(imported, exported) > ENERGY_MAX)
        return err_add(why, "a register must show between 0 and %d kWh for a slot",
                       LIMIT_ENERGY_KWH);
    return submit_reading(simulation, participant, slot, imported - exported, imported, why);
}

static const kept_event_t *find(const event_queue_t *events, uint64_t id, int32_t type,
                                const char *what, err_t *why)
{
    const kept_event_t *kept = events_find(events, id, type);
    if (!kept)
        err_add(why, "the last step brought no %s with the id %llu", what, (unsigned long long)id);
    return kept;
}

bool host_answer(simulation_t *simulation, const event_queue_t *events, uint64_t id,
                 const energy_t *energies, size_t count, err_t *why)
{
    const kept_event_t *kept = find(events, id, LEM_EVENT_SIGNAL, "signal", why);
    if (!kept || !is_list(energies, count, "energies", why))
        return false;
    command_t command = command_of(simulation, COMMAND_ANSWER, (uint32_t)kept->event.participant);
    command.answer =
        &(answer_t){kept->market, kept->round, kept->event.signal->ref, energies, count};
    return simulation_submit(simulation, command, why);
}

bool host_propose(simulation_t *simulation, const event_queue_t *events, uint64_t id,
                  const lem_match_t *matches, size_t count, err_t *why)
{
    const kept_event_t *kept = find(events, id, LEM_EVENT_BOOK, "book", why);
    if (!kept || !is_list(matches, count, "matches", why))
        return false;
    proposed_trade_t *trades = mem_new(proposed_trade_t, count);
    for (size_t i = 0; i < count; i++) {
        const lem_match_t *match = &matches[i];
        bool priced = match->seller_price != LEM_MIDPOINT;
        trades[i] = (proposed_trade_t){match->bid, match->offer, match->energy, priced,
                                       priced ? match->seller_price : 0};
    }
    command_t command = command_of(simulation, COMMAND_PROPOSAL, NONE);
    command.proposal = &(proposal_t){kept->event.book->areas[0]->path, kept->book, trades, count};
    bool ok = simulation_submit(simulation, command, why);
    free(trades);
    return ok;
}
