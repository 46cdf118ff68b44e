/* A member's months. The sums are those of the statements, but need no pass over the trades. */

#include "common/base/json.h"
#include "server/member/member.h"
#include "server/statement/rounding.h"
#include "server/statement/statement.h"

typedef struct {
    amount_t cost, baseline;
    total_t bought, sold;
    int32_t slots, unread;
} month_sum_t;

static void take_entry(void *context, const event_t *event)
{
    month_sum_t *sum = context;
    sum->cost.exact += event->entry->cost;
    sum->baseline.exact += event->entry->baseline_cost;
    sum->bought += event->entry->bought;
    sum->sold += event->entry->sold;
    sum->slots += event->entry->posting == 0;
    sum->unread += event->entry->unread;
}

static json_t *name_json(const timing_t *time, const period_t *month)
{
    json_t *json = mem_check(json_object());
    json_put(json, "month", json_text(period_key(time, month).text));
    json_put(json, "name", json_text(period_name(time, month).text));
    return json;
}

static json_t *sum_json(const member_t *member, const period_t *month)
{
    month_sum_t sum = {};
    member_rows(member, "ledger", month->first, month->end, take_entry, &sum);
    rounding_to_cents(&sum.cost);
    rounding_to_cents(&sum.baseline);
    json_t *json = name_json(&member->scenario->time, month);
    json_put(json, "cost", json_amount(sum.cost.cents, 100));
    json_put(json, "baseline_cost", json_amount(sum.baseline.cents, 100));
    json_put(json, "saving", json_amount(sum.baseline.cents - sum.cost.cents, 100));
    json_put(json, "bought_kwh", json_amount(sum.bought, KWH));
    json_put(json, "sold_kwh", json_amount(sum.sold, KWH));
    json_put(json, "read_slots", json_integer(sum.slots - sum.unread));
    json_put(json, "unread_slots", json_integer(sum.unread));
    return json;
}

static void take_any(void *found, const event_t *)
{
    *(bool *)found = true;
}

/* The exchange remembers only the latest stay. An earlier one is looked for at the start of each
 * day in which the participant was listed. */
static bool had_earlier_stay(const member_t *member, const period_t *month)
{
    bool found = false;
    int32_t day = timing_slots_in(&member->scenario->time, 1);
    for (int32_t slot = month->first; slot < month->end && !found; slot += day)
        if (!member_row(member, slot)->unlisted)
            member_rows(member, "ledger", slot, slot + 1, take_any, &found);
    return found;
}

/* Newest first. */
static json_t *statements_json(const member_t *member)
{
    const timing_t *time = &member->scenario->time;
    membership_t stay = member->status->membership;
    int32_t settled = MIN(statement_settled_slots(member->db), time->slots);
    json_t *all = mem_check(json_array());
    for (int32_t end = MIN(settled, stay.until); end > 0;) {
        period_t month = period_month_of(time, end - 1);
        if (stay.from < end || had_earlier_stay(member, &month)) {
            json_t *json = name_json(time, &month);
            json_put(json, "complete", json_boolean(MIN(month.end, stay.until) <= settled));
            json_push(all, json);
        }
        end = month.first;
    }
    return all;
}

json_t *member_months(const member_t *member)
{
    const timing_t *time = &member->scenario->time;
    period_t month = period_month_of(time, member_present(member));
    json_t *json = mem_check(json_object());
    json_put(json, "this_month", sum_json(member, &month));
    if (month.first > 0) {
        month = period_month_of(time, month.first - 1);
        json_put(json, "last_month", sum_json(member, &month));
    }
    json_put(json, "statements", statements_json(member));
    return json;
}
