/* The outlook: what the participants expect to draw in the slots ahead, summed over those that can
 * trade with each other. Such groups never overlap, so no difference of two sums shows a household.
 * A run keeps nothing of this until someone has announced. */

#include "server/exchange/state.h"

static int32_t slots_in_day(const exchange_t *exchange)
{
    return timing_slots_in(&exchange->rules->time, 1);
}

/* With very short slots, a day of readings would be too much to keep. */
static bool keeps_days(const exchange_t *exchange)
{
    return slots_in_day(exchange) <= LIMIT_HORIZON_SLOTS;
}

static bool check(const exchange_t *exchange, const command_t *command, err_t *why)
{
    const announcement_t *announcement = command->announcement;
    moment_t now = exchange->now;
    if (command->slot != now.slot || now.phase == PHASE_BETWEEN || !exchange->opening.trading)
        return err_add(why, "slot %d is not open", command->slot);
    if (announcement->first <= now.slot || announcement->n > LIMIT_HORIZON_SLOTS ||
        (int64_t)announcement->first + (int64_t)announcement->n >
            now.slot + 1 + LIMIT_HORIZON_SLOTS)
        return err_add(why, "an announcement is for the %d slots after the open one at most",
                       LIMIT_HORIZON_SLOTS);
    bool fits = announcement->flexible >= 0 && announcement->flexible <= ENERGY_MAX;
    for (size_t i = 0; i < announcement->n; i++)
        fits &= announcement->nets[i] >= -ENERGY_MAX && announcement->nets[i] <= ENERGY_MAX;
    if (!fits)
        return err_add(why,
                       "an announcement's energies are at most %d kWh, and only its nets may be "
                       "negative",
                       LIMIT_ENERGY_KWH);
    int32_t unannounced = now.slot + 1;
    if (command->participant < exchange->expectations.n)
        unannounced += (int32_t)exchange->expectations.at[command->participant].announced.n;
    return announcement->first <= unannounced ||
           err_add(why, "nothing is announced for slot %d, so an announcement must begin there",
                   unannounced);
}

bool outlook_submit(exchange_t *exchange, const command_t *command, err_t *why)
{
    if (!check(exchange, command, why))
        return false;
    const announcement_t *announcement = command->announcement;
    expectation_t *expected = vec_reach(&exchange->expectations, command->participant);
    size_t kept = (size_t)(announcement->first - exchange->now.slot - 1);
    expected->announced.n = kept + announcement->n;
    vec_reserve(&expected->announced, expected->announced.n + 1);
    if (announcement->n)
        memcpy(expected->announced.at + kept, announcement->nets,
               announcement->n * sizeof(energy_t));
    expected->flexible = announcement->flexible;
    expected->announces = true;
    return true;
}

/* Each day counts half as much as the one after it. */
void outlook_learn(exchange_t *exchange, int32_t slot, uint32_t participant, energy_t net)
{
    expectation_t *expected = vec_reach(&exchange->expectations, participant);
    expected->latest = net;
    if (!keeps_days(exchange))
        return;
    while (expected->usual.n < (size_t)slots_in_day(exchange))
        vec_push(&expected->usual, UNKNOWN);
    energy_t *usual = &expected->usual.at[slot % slots_in_day(exchange)];
    *usual = *usual == UNKNOWN ? net : (*usual + net) / 2;
}

/* The outermost area in which a participant's orders can trade, or NONE. */
static uint32_t group_of(const exchange_t *exchange, uint32_t participant)
{
    uint32_t group = NONE;
    for (uint32_t area = exchange->participants.at[participant].home; area != NONE;
         area = exchange->markets.at[area].outward)
        if (mechanism_clears(exchange->markets.at[area].mechanism))
            group = area;
    return group;
}

/* A value that is only the latest reading hides nobody, since it is the same in every slot. */
static void add_member(const exchange_t *exchange, group_sums_t *sums,
                       const expectation_t *expected)
{
    size_t announced = expected->announced.n;
    for (size_t t = 0; t < announced; t++)
        sums->nets.at[t] += expected->announced.at[t];
    for (size_t t = 0; t < announced; t++)
        sums->members.at[t]++;
    for (size_t t = announced; t < sums->nets.n; t++) {
        size_t at = expected->usual.n ? ((size_t)exchange->now.slot + t) % expected->usual.n : 0;
        bool is_known = expected->usual.n && expected->usual.at[at] != UNKNOWN;
        sums->nets.at[t] += is_known ? expected->usual.at[at] : expected->latest;
        sums->members.at[t] += is_known;
    }
    sums->outlook.sums.flexible += expected->flexible;
    sums->has_guess |= announced == 0;
}

static void publish(const exchange_t *exchange, uint32_t area, group_sums_t *sums)
{
    const charges_t *charges = &exchange->markets.at[area].charges;
    size_t most = MIN(sums->nets.n, (size_t)(exchange->rules->time.slots - exchange->now.slot));
    size_t count = 0;
    while (count < most && sums->members.at[count] >= exchange->rules->outlook.min_participants)
        count++;
    sums->outlook = (outlook_t){
        {exchange->now.slot, sums->nets.at, count, count ? sums->outlook.sums.flexible : 0},
        charges->fee + charges->metering,
        charges->vat,
        count && !sums->has_guess};
}

/* Gives each participant its group, and each group as many empty slots as a member has announced.
 */
static void form_groups(exchange_t *exchange)
{
    vec_each (sums, &exchange->group_sums) {
        sums->nets.n = sums->members.n = 0;
        sums->outlook = (outlook_t){};
        sums->has_guess = false;
    }
    for (uint32_t i = 0; i < exchange->participants.n; i++) {
        expectation_t *expected = vec_reach(&exchange->expectations, i);
        if (!membership_has(exchange->activities.at[i].membership, exchange->now.slot)) {
            expectation_free(expected);
            expected->group = NONE;
            continue;
        }
        expected->group = group_of(exchange, i);
        if (expected->group == NONE || expected->announced.n == 0)
            continue;
        group_sums_t *sums = vec_reach(&exchange->group_sums, expected->group);
        vec_reach(&sums->nets, expected->announced.n - 1);
        vec_reach(&sums->members, expected->announced.n - 1);
    }
}

void outlook_open_slot(exchange_t *exchange)
{
    if (exchange->expectations.n == 0)
        return;
    form_groups(exchange);
    vec_each (expected, &exchange->expectations) {
        if (expected->group < exchange->group_sums.n)
            add_member(exchange, &exchange->group_sums.at[expected->group], expected);
        vec_remove(&expected->announced, 0, MIN(1, expected->announced.n));
        expected->flexible = 0; /* unless it announces again */
        expected->is_told = expected->announces;
    }
    for (uint32_t area = 0; area < exchange->group_sums.n; area++)
        publish(exchange, area, &exchange->group_sums.at[area]);
}

bool exchange_has_outlook(const exchange_t *exchange)
{
    return exchange->expectations.n > 0;
}

const outlook_t *exchange_outlook(const exchange_t *exchange, uint32_t area)
{
    static const outlook_t none;
    return area < exchange->group_sums.n && exchange->opening.trading
               ? &exchange->group_sums.at[area].outlook
               : &none;
}

const outlook_t *exchange_outlook_for(const exchange_t *exchange, uint32_t participant)
{
    return participant < exchange->expectations.n && exchange->expectations.at[participant].is_told
               ? exchange_outlook(exchange, exchange->expectations.at[participant].group)
               : nullptr;
}

void outlook_free(exchange_t *exchange)
{
    vec_each (expected, &exchange->expectations)
        expectation_free(expected);
    vec_each (sums, &exchange->group_sums) {
        vec_free(&sums->nets);
        vec_free(&sums->members);
    }
    vec_free(&exchange->expectations);
    vec_free(&exchange->group_sums);
}
