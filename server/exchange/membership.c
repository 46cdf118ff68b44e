/* Who is in the market in which slots. Joining and leaving hold from the first slot not yet opened,
 * so no order is ever cut off, and whoever has traded a slot is settled for it. */

#include "server/exchange/state.h"

static const membership_t never = {MEMBERSHIP_OPEN, MEMBERSHIP_OPEN};

membership_t exchange_membership(const exchange_t *exchange, uint32_t participant)
{
    return exchange->activities.at[participant].membership;
}

/* Only the latest stay is remembered, so a new one must wait until the last is settled. */
static bool join(membership_t *membership, int32_t next, const char *name, err_t *why)
{
    if (membership->from == MEMBERSHIP_OPEN || membership_is_over(*membership, next - 1))
        *membership = (membership_t){next, MEMBERSHIP_OPEN};
    else if (membership->until == next)
        membership->until = MEMBERSHIP_OPEN;
    else if (membership->until == MEMBERSHIP_OPEN)
        return err_add(why, "%s has joined already", name);
    else
        return err_add(why, "%s can join again once its last slot is settled", name);
    return true;
}

static bool leave(membership_t *membership, int32_t next, const char *name, err_t *why)
{
    if (membership->from == MEMBERSHIP_OPEN || membership->until != MEMBERSHIP_OPEN)
        return err_add(why, "%s has not joined, or has left already", name);
    *membership = membership->from == next ? never : (membership_t){membership->from, next};
    return true;
}

bool membership_submit(exchange_t *exchange, const command_t *command, err_t *why)
{
    uint32_t participant = map_get(&exchange->rules->participant_names, command->name);
    if (participant == NONE)
        return err_add(why, "this market has no participant '%s'", command->name);
    membership_t *membership = &exchange->activities.at[participant].membership;
    if (!(command->type == COMMAND_JOIN ? join : leave)(membership, exchange->now.slot + 1,
                                                        command->name, why))
        return false;
    exchange_emit(exchange, (event_t){EVENT_MEMBERSHIP, participant, .membership = membership});
    return true;
}

bool exchange_may_join(const exchange_t *exchange, const char *name, err_t *why)
{
    uint32_t participant = map_get(&exchange->rules->participant_names, name);
    membership_t trial = participant == NONE ? never : exchange_membership(exchange, participant);
    return join(&trial, exchange->now.slot + 1, name, why);
}

/* A participant joins as its row becomes active, and leaves as that ends or the row is struck out.
 * One that is back before its last stay is settled has never been away. */
void membership_follow(exchange_t *exchange, uint32_t participant, const participant_spec_t *row,
                       int32_t slot)
{
    participant_activity_t *activity = &exchange->activities.at[participant];
    membership_t *membership = &activity->membership;
    bool is_active = row->active && !row->unlisted;
    bool joins = is_active && !activity->is_active;
    bool leaves = (activity->is_active && !is_active) || (activity->is_listed && row->unlisted);
    activity->is_active = is_active;
    activity->is_listed = !row->unlisted;

    membership_t before = *membership;
    err_t needless = {};
    if (joins && !join(membership, slot, row->name, &needless))
        membership->until = MEMBERSHIP_OPEN;
    else if (leaves)
        leave(membership, slot, row->name, &needless);
    err_clear(&needless);
    if (before.from != membership->from || before.until != membership->until)
        exchange_emit(exchange, (event_t){EVENT_MEMBERSHIP, participant, .membership = membership});
}

size_t membership_count(const exchange_t *exchange, int32_t slot)
{
    size_t count = 0;
    vec_each (activity, &exchange->activities)
        count += membership_has(activity->membership, slot);
    return count;
}
