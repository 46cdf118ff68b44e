/* Who is in the market in which slots. Joining and leaving hold from the first slot not yet opened,
 * so no order is ever cut off, and whoever has traded a slot is settled for it. */

#include "common/base/random.h"
#include "server/exchange/state.h"

static const membership_t never = {MEMBERSHIP_OPEN, MEMBERSHIP_OPEN};

void exchange_add_participants(exchange_t *exchange)
{
    ASSERT(exchange->now.phase != PHASE_CLOSING); /* books point at the participants */
    const scenario_t *scenario = exchange->rules;
    for (size_t i = exchange->participants.n; i < scenario->participants.n; i++) {
        const participant_spec_t *spec = &scenario->participants.at[i];
        uint32_t home = areas_find(&exchange->areas, spec->area);
        ASSERT(home != NONE && (exchange->now.slot < 0 || !spec->active));
        vec_push(&exchange->participants,
                 (participant_info_t){.name = arena_text(&exchange->names, spec->name),
                                      .home = home,
                                      .name_hash = hash_text(spec->name)});
        vec_push(&exchange->activities,
                 (participant_activity_t){
                     .last_order = NONE,
                     .membership = spec->active ? (membership_t){0, MEMBERSHIP_OPEN} : never});
    }
    for (size_t i = 0; i < scenario->participants.n; i++)
        exchange->participants.at[i].spec = &scenario->participants.at[i];
}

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

size_t membership_count(const exchange_t *exchange, int32_t slot)
{
    size_t count = 0;
    vec_each (activity, &exchange->activities)
        count += membership_has(activity->membership, slot);
    return count;
}
