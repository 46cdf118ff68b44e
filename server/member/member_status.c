#include "server/member/member_status.h"

enum { MOST_AHEAD = 300 }; /* slots: a day's, unless they are shorter than five minutes */

static void take_order(void *context, const event_t *event)
{
    member_status_t *status = context;
    vec_insert(&status->orders, 0, *event->order); /* they come newest first */
}

static void *take(const hub_t *hub, const char *name)
{
    member_status_t *status = mem_new(member_status_t, 1);
    const scenario_t *scenario = hub_scenario(hub);
    const exchange_t *exchange = hub_exchange(hub);
    uint32_t participant = map_get(&scenario->participant_names, name);
    if (participant == NONE)
        return status;
    *status = (member_status_t){.is_known = true,
                                .now = exchange_now(exchange),
                                .paused = hub_clock(hub)->paused,
                                .membership = exchange_membership(exchange, participant)};
    exchange_show_orders(exchange, participant, take_order, status);

    const participant_spec_t *spec = &scenario->participants.at[participant];
    int32_t next = status->now.slot + 1;
    int32_t end = MIN(scenario->time.slots, next + MOST_AHEAD);
    end = next < end ? hub_prices_known_until(hub, next, end) : next;
    for (int32_t slot = next; slot < end; slot++) {
        spec = participant_row(spec, slot);
        vec_push(&status->ahead, tariff_prices(scenario_tariff(scenario, spec, slot), slot));
    }
    return status;
}

static void release(void *copy)
{
    member_status_t *status = copy;
    if (!status)
        return;
    vec_free(&status->orders);
    vec_free(&status->ahead);
    free(status);
}

const copier_t member_status_copier = {take, release};
