/* The books that wait for a matcher outside the exchange, and its proposals. */

#include "server/exchange/state.h"

void exchange_show_books(const exchange_t *exchange, event_fn *emit, void *context)
{
    vec_each (clearing, &exchange->pending_clearings) {
        const rounds_t *rounds = exchange->markets.at[clearing->area].mechanism->rounds;
        if (rounds->show && rounds->awaited(clearing->state))
            rounds->show(clearing->state, emit, context);
    }
}

bool proposals_submit(exchange_t *exchange, const command_t *command, err_t *why)
{
    uint32_t area = areas_find(&exchange->areas, command->proposal->area);
    if (area == NONE || exchange->markets.at[area].mechanism->rounds != &external_rounds)
        return err_add(why, "no area '%s' is cleared by a matcher", command->proposal->area);
    return closure_answer(exchange, area, command, why);
}
