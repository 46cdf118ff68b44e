/* A participant that was restarted goes on from what the exchange knows of it. Its plans follow
 * from its last reading and the fills since, so it lives those slots again and keeps nothing on
 * disk. */

#include "agent/participant/ahead.h"
#include "agent/participant/rows.h"

void participant_restore_reading(participant_t *participant, int32_t slot, const reading_t *reading)
{
    ASSERT(slot >= participant->bidding.slot && slot < participant->bidding.scenario->time.slots);
    participant->bidding.slot = slot;
    rows_follow(participant, slot);
    participant->delivered = true;
    participant->bidding.orders.n = participant->readings.n = 0;
    participant->bidding.moved =
        reading->moved == UNKNOWN ? 0 : CLAMP(reading->moved, -ENERGY_MAX * DAY, ENERGY_MAX * DAY);
    devices_restore(&participant->devices, false, slot, reading);
    devices_restore(&participant->baseline_devices, true, slot, reading);
    reading_t last = *reading;
    ahead_note_peaks(participant, slot, &last);
}

void participant_restore_order(participant_t *participant, const order_state_t *order)
{
    if (order->ref >= LIMIT_OPEN_ORDERS)
        return; /* another program placed it */
    while (participant->bidding.orders.n <= order->ref)
        vec_push(&participant->bidding.orders, (planned_order_t){.sent_limit = UNSET});
    planned_order_t *planned = &participant->bidding.orders.at[order->ref];
    if (planned->energy == 0 || planned->side != order->side || planned->kind != order->kind)
        *planned =
            (planned_order_t){order->side, order->kind, .from = order->limit, .to = order->limit};
    planned->energy = order->outcome == ORDER_CANCELLED ? order->filled : order->energy;
    planned->sent_limit = order->limit;
}

/* Whether it had placed all that it wanted. A bid may have been held below an offer of its own. */
static bool is_up_to_date(const participant_t *participant)
{
    bool offers = false;
    vec_each (planned, &participant->bidding.orders)
        offers |= planned->side == SIDE_OFFER;
    vec_each (planned, &participant->bidding.orders) {
        bool held = offers && planned->side == SIDE_BID && planned->sent_limit != UNSET &&
                    planned->sent_limit < planned->limit;
        if (planned->filled < planned->energy && planned->sent_limit != planned->limit && !held)
            return false;
    }
    return participant->readings.n == 0 ||
           participant->readings.at[0].slot > participant->bidding.slot - READING_DELAY;
}

void participant_restore_tick(participant_t *participant, int tick)
{
    if (participant->meter || !participant->strategy->price)
        return; /* its wake does not follow from a strategy, so it acts at once */
    int wake = 0;
    while (wake < tick)
        wake = participant->strategy->price(&participant->bidding, wake);
    if (is_up_to_date(participant))
        participant->wake = wake < participant->bidding.scenario->time.ticks ? wake : WAKE_NEVER;
}
