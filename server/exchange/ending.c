/* Where the run ends. The operator may end it, and until then its end may move either way. */

#include "server/exchange/state.h"

/* The slots after the old end have been opened for readings only. They now count as slots in which
 * nobody has traded, so that the bills have no hole. */
static void take_in_slot(exchange_t *exchange, int32_t slot)
{
    timeline_advance(exchange, slot, slot);
    if (exchange->restating)
        return;
    opening_t opening = prices_opening(exchange, slot);
    markets_open_slot(exchange, slot);
    settlement_open_slot(exchange, slot);
    prices_record_tariffs(exchange, slot);
    exchange_emit_of(exchange, slot, (event_t){EVENT_MISSED, NONE, .opening = &opening});

    results_t results = {};
    digest_end_slot(&exchange->digest, opening.start);
    memcpy(results.digest, exchange->digest.value, DIGEST_BYTES);
    exchange_emit_of(exchange, slot, (event_t){EVENT_RESULTS, NONE, .results = &results});
}

bool exchange_may_end(const exchange_t *exchange, ending_t ending, err_t *why)
{
    int32_t opened = MIN(exchange->now.slot + 1, exchange->rules->time.slots);
    if (exchange->is_ended && (ending.tentative || ending.slots > exchange->rules->time.slots))
        return err_add(why, "the operator has ended the run");
    return ending.slots >= MAX(1, opened) ||
           err_add(why, "the run cannot end after %d slots, since %d have been opened",
                   ending.slots, opened);
}

bool ending_submit(exchange_t *exchange, const command_t *command, err_t *why)
{
    if (!exchange_may_end(exchange, command->ending, why))
        return false;
    timing_t *time = &exchange->in_force.time;
    int32_t before = time->slots;
    time->slots = command->ending.slots;
    exchange->is_ended = !command->ending.tentative;
    exchange_emit(exchange, (event_t){EVENT_ENDING, NONE, .ending = {command->ending, before}});
    for (int32_t slot = before; slot < time->slots && slot <= exchange->now.slot; slot++)
        take_in_slot(exchange, slot);
    if (exchange->now.phase == PHASE_OVER && time->slots > before)
        exchange->now.phase = PHASE_BETWEEN;
    return true;
}

bool exchange_is_ended(const exchange_t *exchange)
{
    return exchange->is_ended;
}
