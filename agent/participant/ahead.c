#include "agent/participant/ahead.h"

#include "agent/participant/horizon.h"

/* Nets from the slot `first` on. */
typedef struct {
    int32_t first;
    numbers_t nets;
    energy_t flexible;
} nets_t;

/* A slot before a restart: the outlook that it had then, and what it announced. */
typedef struct {
    int32_t slot;
    outlook_t outlook;
    announcement_t announced;
} recalled_t;

struct ahead {
    choices_t choices, baseline_choices;
    nets_t plan;      /* from the open slot on */
    nets_t announced; /* what the exchange has */
    bool is_due;      /* the plan has not been announced */
    int month;
    energy_t peak, baseline_peak;
    VEC(recalled_t) recalled;
    arena_t arena; /* of those */
};

static ahead_t *ahead_of(participant_t *participant)
{
    if (!participant->ahead)
        participant->ahead = mem_new(ahead_t, 1);
    return participant->ahead;
}

void ahead_free(ahead_t *ahead)
{
    if (!ahead)
        return;
    vec_free(&ahead->choices.portions);
    vec_free(&ahead->baseline_choices.portions);
    vec_free(&ahead->plan.nets);
    vec_free(&ahead->announced.nets);
    vec_free(&ahead->recalled);
    arena_free(&ahead->arena);
    free(ahead);
}

/* ---- Its plan ---- */

static void begin_month(ahead_t *ahead, const timing_t *time, int32_t slot)
{
    int month = timing_month(time, slot);
    if (month > ahead->month) {
        ahead->month = month;
        ahead->peak = ahead->baseline_peak = 0;
    }
}

static void copy_nets(nets_t *to, announcement_t from)
{
    vec_reserve(&to->nets, from.n + 1);
    if (from.n)
        memcpy(to->nets.at, from.nets, from.n * sizeof *from.nets);
    to->nets.n = from.n;
    to->first = from.first;
    to->flexible = from.flexible;
}

/* In a slot that it lives again, it knows what it knew then. */
static const outlook_t *recall(ahead_t *ahead, int32_t slot, const outlook_t *outlook)
{
    bool are_past = true;
    vec_each (recalled, &ahead->recalled) {
        if (recalled->slot == slot - 1)
            copy_nets(&ahead->announced, recalled->announced);
        if (recalled->slot == slot && !outlook)
            outlook = &recalled->outlook;
        are_past = are_past && recalled->slot < slot;
    }
    if (are_past) {
        vec_free(&ahead->recalled);
        arena_free(&ahead->arena);
    }
    return outlook;
}

static energy_t flexible_energy(const devices_t *devices)
{
    energy_t sum = 0;
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++)
        sum += devices->at[kind] ? devices->at[kind]->storage.slot_flow : 0;
    return CLAMP(sum, 1, ENERGY_MAX);
}

static bool is_like_baseline(const participant_t *participant)
{
    bool is_alike = participant->ahead->peak == participant->ahead->baseline_peak;
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++)
        is_alike &= !participant->devices.at[kind] ||
                    participant->devices.at[kind]->storage.charge ==
                        participant->baseline_devices.at[kind]->storage.charge;
    return is_alike;
}

/* The plan's nets are the uses at first, and then have the devices in them. */
static void plan_devices(participant_t *participant, const outlook_t *outlook)
{
    ahead_t *ahead = participant->ahead;
    const bidding_t *bidding = &participant->bidding;
    tariff_prices_t *prices = mem_resize(nullptr, ahead->plan.nets.n, sizeof *prices);
    horizon_t horizon = horizon_describe(participant, &ahead->plan.nets, prices);
    if (horizon.peak_price)
        begin_month(ahead, &bidding->scenario->time, bidding->slot);

    ahead->plan.flexible = flexible_energy(&participant->devices);
    neighbours_t neighbours = {outlook, {bidding->slot, .flexible = ahead->plan.flexible}};
    if (ahead->announced.first == bidding->slot) {
        neighbours.own.nets = ahead->announced.nets.at;
        neighbours.own.n = ahead->announced.nets.n;
    }
    bool has_outlook = outlook && outlook->sums.n && outlook->sums.first == bidding->slot;
    bool is_as_alone = !has_outlook && is_like_baseline(participant);
    if (!is_as_alone)
        lookahead_plan(&horizon, nullptr, &participant->baseline_devices, ahead->baseline_peak,
                       &ahead->baseline_choices, nullptr);
    lookahead_plan(&horizon, has_outlook ? &neighbours : nullptr, &participant->devices,
                   ahead->peak, &ahead->choices, ahead->is_due ? ahead->plan.nets.at : nullptr);
    if (is_as_alone)
        choices_copy(&ahead->baseline_choices, &ahead->choices);
    participant->flow = ahead->choices.flow;
    participant->baseline_flow = ahead->baseline_choices.flow;
    free(prices);
}

energy_t ahead_plan(participant_t *participant, const opening_t *opening, bool is_open,
                    energy_t surplus)
{
    if (opening->only_shares && !participant->bidding.spec->devices)
        return surplus;
    ahead_t *ahead = ahead_of(participant);
    int32_t slot = participant->bidding.slot;
    const outlook_t *outlook = is_open ? opening->outlook : nullptr;
    if (!outlook) /* the exchange has nothing from it */
        ahead->announced.nets.n = 0;
    outlook = recall(ahead, slot, outlook);
    ahead->plan.first = slot;
    ahead->plan.flexible = 0;
    horizon_list_uses(participant, surplus, &ahead->plan.nets);
    ahead->is_due = ahead->plan.nets.n > 1 && !opening->only_shares;
    if (!participant->bidding.spec->devices)
        return surplus;
    devices_begin(&participant->devices, slot);
    devices_begin(&participant->baseline_devices, slot);
    plan_devices(participant, outlook);
    return surplus - devices_flexibility(&participant->devices).due - participant->flow;
}

const choices_t *ahead_choices(const participant_t *participant, bool baseline)
{
    return baseline ? &participant->ahead->baseline_choices : &participant->ahead->choices;
}

void ahead_note_peaks(participant_t *participant, int32_t slot, reading_t *reading)
{
    const scenario_t *scenario = participant->bidding.scenario;
    if (!ahead_is_on(participant) || !participant->bidding.spec->devices ||
        scenario_tariff(scenario, participant->rows, slot)->per_peak_kw == 0)
        return;
    ahead_t *ahead = ahead_of(participant);
    begin_month(ahead, &scenario->time, slot);
    if (timing_month(&scenario->time, slot) != ahead->month)
        return;
    energy_t peak = MAX(reading->peak, reading->net);
    energy_t baseline_peak = MAX(reading->baseline_peak, reading->baseline);
    reading->peak = ahead->peak = CLAMP(peak, ahead->peak, ENERGY_MAX);
    reading->baseline_peak = ahead->baseline_peak =
        CLAMP(baseline_peak, ahead->baseline_peak, ENERGY_MAX);
}

/* ---- What it announces ---- */

/* A plan with devices is sent whole, since a restarted agent needs it back. Of a forecast alone,
 * the beginning that the exchange has already is left out. */
bool ahead_take_announcement(participant_t *participant, announcement_t *announcement)
{
    ahead_t *ahead = participant->ahead;
    if (!ahead || !ahead->is_due || ahead->plan.first != participant->bidding.slot)
        return false;
    ahead->is_due = false;
    const nets_t *plan = &ahead->plan, *old = &ahead->announced;
    announcement_t whole = {plan->first + 1, plan->nets.at + 1, plan->nets.n - 1, plan->flexible};
    size_t same = 0;
    while (!plan->flexible && old->first == plan->first && same < whole.n &&
           same + 1 < old->nets.n && whole.nets[same] == old->nets.at[same + 1])
        same++;
    *announcement = (announcement_t){whole.first + (int32_t)same, whole.nets + same, whole.n - same,
                                     whole.flexible};
    copy_nets(&ahead->announced, whole);
    return true;
}

void participant_doubt_announcement(participant_t *participant)
{
    if (participant->ahead && !participant->ahead->announced.flexible)
        participant->ahead->announced.nets.n = 0;
}

static announcement_t keep(arena_t *arena, announcement_t announcement)
{
    announcement.nets = arena_copy(arena, announcement.nets, announcement.n * sizeof(energy_t));
    return announcement;
}

void participant_restore_plan(participant_t *participant, int32_t slot, const outlook_t *outlook,
                              const announcement_t *announced)
{
    ahead_t *ahead = ahead_of(participant);
    recalled_t recalled = {slot, *outlook, keep(&ahead->arena, *announced)};
    recalled.outlook.sums = keep(&ahead->arena, outlook->sums);
    vec_push(&ahead->recalled, recalled);
}
