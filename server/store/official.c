#include "server/store/official.h"

#include "common/base/text.h"

struct officials {
    const scenario_t *scenario;
    exchange_t *exchange;
    store_t *store;
    map_t meters;          /* by meter_id: a position in `owners` */
    VEC(indices_t) owners; /* all that have the meter in any of their rows */
    indices_t touched;     /* by participant: during a command, 1 + its position there; else 0 */
    size_t changes;        /* of the scenario, as these were made; SIZE_MAX before */
};

officials_t *officials_new(const scenario_t *scenario, exchange_t *exchange, store_t *store)
{
    officials_t *officials = mem_new(officials_t, 1);
    *officials = (officials_t){scenario, exchange, store, .changes = SIZE_MAX};
    return officials;
}

static void forget_meters(officials_t *officials)
{
    vec_each (owners, &officials->owners)
        vec_free(owners);
    vec_free(&officials->owners);
    map_free(&officials->meters);
}

void officials_free(officials_t *officials)
{
    forget_meters(officials);
    vec_free(&officials->touched);
    free(officials);
}

static void index_meters(officials_t *officials)
{
    const scenario_t *scenario = officials->scenario;
    forget_meters(officials);
    officials->changes = scenario->changes.n;
    for (uint32_t i = 0; i < scenario->participants.n; i++) {
        participant_each_row (row, &scenario->participants.at[i]) {
            if (!row->meter_id)
                continue;
            if (map_get(&officials->meters, row->meter_id) == NONE)
                map_put(&officials->meters, row->meter_id, (uint32_t)officials->owners.n);
            indices_t *owners =
                vec_reach(&officials->owners, map_get(&officials->meters, row->meter_id));
            if (owners->n == 0 || *vec_last(owners) != i)
                vec_push(owners, i);
        }
    }
}

/* A meter_id comes before a name, since it was given for just this. `named` holds a name's one. */
static indices_t owners_of(officials_t *officials, const char *meter, uint32_t *named)
{
    if (officials->changes != officials->scenario->changes.n)
        index_meters(officials);
    uint32_t position = map_get(&officials->meters, meter);
    if (position < officials->owners.n)
        return officials->owners.at[position];
    *named = map_get(&officials->scenario->participant_names, meter);
    return (indices_t){named, *named != NONE};
}

/* A participant that a command touches. */
typedef struct {
    uint32_t participant;
    Lem__BillEffect *bill; /* in the outer effect; nullptr until it is needed */
    reading_t *news;       /* for each of the command's slots; nullptr if it has none */
} touched_t;

/* One meter of the command. */
typedef struct {
    const official_t *given;
    uint32_t named; /* the owner, if the meter is given by its name; else NONE */
    indices_t owners;
    Lem__BillEffect **bills; /* for each of them */
    Lem__Effect *effect;
} given_meter_t;

typedef struct {
    officials_t *officials;
    int32_t first_slot;
    size_t slots;
    VEC(given_meter_t) meters;
    VEC(touched_t) touched;
    arena_t *arena;
} sorting_t;

static touched_t *touch(sorting_t *sorting, uint32_t participant)
{
    uint32_t *number = vec_reach(&sorting->officials->touched, participant);
    if (*number == 0) {
        vec_push(&sorting->touched, (touched_t){participant});
        *number = (uint32_t)sorting->touched.n;
    }
    return &sorting->touched.at[*number - 1];
}

static Lem__BillEffect *new_bill(const sorting_t *sorting, uint32_t participant)
{
    Lem__BillEffect *bill = wire_new(sorting->arena, Lem__BillEffect, lem__bill_effect);
    bill->participant =
        arena_text(sorting->arena, sorting->officials->scenario->participants.at[participant].name);
    bill->has_readings = bill->has_news = bill->has_meter = bill->has_cost = true;
    return bill;
}

/* How well a meter belongs to one of its owners in a slot. A meter_id is often entered after its
 * first slots, so it counts for those too, but not once it has been replaced. */
typedef enum { CLAIM_NONE, CLAIM_AFTER_ANOTHER, CLAIM_LATER, CLAIM_NOW } claim_t;

static claim_t claim_of(const participant_spec_t *spec, const char *meter, int32_t slot)
{
    const participant_spec_t *now = participant_row(spec, slot);
    participant_each_row (row, now)
        if (row->meter_id && text_equal(row->meter_id, meter))
            return row == now ? CLAIM_NOW : now->meter_id ? CLAIM_AFTER_ANOTHER : CLAIM_LATER;
    return CLAIM_NONE;
}

static stamp_t stamp_of(const scenario_t *scenario, int32_t slot)
{
    return calendar_format(&scenario->time.zone, timing_slot_start(&scenario->time, slot));
}

static bool note_news(sorting_t *sorting, uint32_t owner, size_t index, const reading_t *reading,
                      err_t *why)
{
    const scenario_t *scenario = sorting->officials->scenario;
    touched_t *touched = touch(sorting, owner);
    if (!touched->news) {
        touched->news = arena_new(sorting->arena, reading_t, sorting->slots);
        for (size_t i = 0; i < sorting->slots; i++)
            touched->news[i] = reading_unknown();
    }
    if (touched->news[index].net != UNKNOWN)
        return err_add(why, "two meters belong to %s, and both have a reading for %s",
                       scenario->participants.at[owner].name,
                       stamp_of(scenario, sorting->first_slot + (int32_t)index).text);
    touched->news[index] = *reading;
    return true;
}

static bool sort_reading(sorting_t *sorting, const given_meter_t *meter, size_t index, err_t *why)
{
    const scenario_t *scenario = sorting->officials->scenario;
    const reading_t *reading = &meter->given->readings[index];
    int32_t slot = sorting->first_slot + (int32_t)index;
    uint32_t best = NONE; /* like `tied`, a position among the owners */
    uint32_t tied = NONE;
    claim_t best_claim = CLAIM_AFTER_ANOTHER;
    novelty_t novelty = NOVELTY_NONE;
    for (uint32_t i = 0; i < meter->owners.n; i++) {
        uint32_t owner = meter->owners.at[i];
        claim_t claim = meter->named != NONE
                            ? CLAIM_NOW
                            : claim_of(&scenario->participants.at[owner], meter->given->name, slot);
        if (claim < best_claim ||
            !exchange_judge_official(sorting->officials->exchange, slot, owner, reading, &novelty))
            continue;
        tied = claim == best_claim ? best : NONE;
        best = i;
        best_claim = claim;
    }
    if (tied != NONE)
        return err_add(why, "the meter '%s' belongs to %s and to %s at %s", meter->given->name,
                       meter->bills[tied]->participant, meter->bills[best]->participant,
                       stamp_of(scenario, slot).text);
    if (best == NONE || (best_claim == CLAIM_AFTER_ANOTHER && novelty == NOVELTY_REVISED)) {
        meter->effect->unowned++;
        return true;
    }
    meter->bills[best]->readings++;
    meter->bills[best]->news += novelty != NOVELTY_NONE;
    return novelty == NOVELTY_NONE ||
           note_news(sorting, meter->owners.at[best], index, reading, why);
}

static void add_meter(sorting_t *sorting, const official_t *given)
{
    uint32_t *named = arena_new(sorting->arena, uint32_t, 1);
    *named = NONE;
    given_meter_t meter = {given, .owners = owners_of(sorting->officials, given->name, named),
                           .effect = wire_new(sorting->arena, Lem__Effect, lem__effect)};
    meter.named = *named;
    meter.effect->has_early = meter.effect->has_unowned = true;
    wire_set(meter.effect, unknown, meter.owners.n == 0);
    meter.bills = arena_new(sorting->arena, Lem__BillEffect *, meter.owners.n);
    for (size_t i = 0; i < meter.owners.n; i++)
        meter.bills[i] = new_bill(sorting, meter.owners.at[i]);
    sorting->slots = MAX(sorting->slots, given->n);
    vec_push(&sorting->meters, meter);
}

static bool sort_slot(sorting_t *sorting, size_t index, err_t *why)
{
    const officials_t *officials = sorting->officials;
    int32_t slot = sorting->first_slot + (int32_t)index;
    if (sorting->meters.n > 1)
        exchange_expect(officials->exchange, slot);
    vec_each (meter, &sorting->meters) {
        if (meter->effect->unknown || index >= meter->given->n ||
            meter->given->readings[index].net == UNKNOWN)
            continue;
        if (slot >= exchange_delivered(officials->exchange))
            meter->effect->early++;
        else if (!sort_reading(sorting, meter, index, why))
            return false;
    }
    return true;
}

/* ---- What they change ---- */

static Lem__BillEffect *bill_of(sorting_t *sorting, uint32_t participant)
{
    touched_t *touched = touch(sorting, participant);
    if (!touched->bill)
        touched->bill = new_bill(sorting, participant);
    return touched->bill;
}

static void add_change(void *sorting, const event_t *event)
{
    Lem__BillEffect *bill = bill_of(sorting, event->participant);
    bill->meter += event->entry->meter;
    bill->cost += event->entry->cost;
}

static void add_peak_charges(sorting_t *sorting, int sign)
{
    vec_each (touched, &sorting->touched)
        if (touched->news)
            bill_of(sorting, touched->participant)->cost +=
                sign * exchange_peak_charges(sorting->officials->exchange, touched->participant);
}

static bool give_news(sorting_t *sorting, bool dry_run, err_t *why)
{
    const officials_t *officials = sorting->officials;
    official_t *news = arena_new(sorting->arena, official_t, sorting->touched.n);
    command_t command = {COMMAND_OFFICIAL, NONE, .slot = sorting->first_slot, .official.at = news};
    vec_each (touched, &sorting->touched)
        if (touched->news)
            news[command.official.n++] =
                (official_t){officials->scenario->participants.at[touched->participant].name,
                             touched->news, sorting->slots};
    if (command.official.n == 0)
        return true;
    if (!exchange_weigh_official(officials->exchange, &command, add_change, sorting, why))
        return false;
    if (dry_run)
        return true;
    add_peak_charges(sorting, -1);
    bool ok =
        store_submit(officials->store, officials->exchange, &command, why) == VERDICT_ACCEPTED;
    add_peak_charges(sorting, 1);
    return ok;
}

/* The first meter's effect holds the others', and every bill that changes. */
static Lem__Effect *describe(sorting_t *sorting)
{
    Lem__Effect *outer = sorting->meters.at->effect;
    outer->others = arena_new(sorting->arena, Lem__Effect *, sorting->meters.n);
    vec_each (meter, &sorting->meters) {
        Lem__Effect *effect = meter->effect;
        size_t more = effect == outer ? sorting->touched.n : 0;
        effect->bills = arena_new(sorting->arena, Lem__BillEffect *, meter->owners.n + more);
        for (size_t i = 0; i < meter->owners.n; i++)
            if (meter->bills[i]->readings)
                effect->bills[effect->n_bills++] = meter->bills[i];
        if (effect != outer)
            outer->others[outer->n_others++] = effect;
    }
    vec_each (touched, &sorting->touched)
        if (touched->bill && touched->bill->readings == 0 &&
            (touched->bill->meter || touched->bill->cost))
            outer->bills[outer->n_bills++] = touched->bill;
    return outer;
}

Lem__Effect *officials_take(officials_t *officials, const command_t *command, bool dry_run,
                            arena_t *arena, err_t *why)
{
    sorting_t sorting = {officials, command->slot, .arena = arena};
    bool ok = (command->slot >= 0 && command->slot < LIMIT_SLOTS) ||
              err_add(why, "the run has no slot %d", command->slot);
    vec_each (given, &command->official) {
        ok = ok && exchange_check_official(given, why);
        add_meter(&sorting, given);
    }
    ASSERT(sorting.meters.n > 0);
    const given_meter_t *first = sorting.meters.at;
    for (size_t i = 0; i < first->owners.n; i++)
        touch(&sorting, first->owners.at[i])->bill = first->bills[i];
    for (size_t i = 0; ok && i < sorting.slots; i++)
        ok = sort_slot(&sorting, i, why);
    Lem__Effect *effect = ok && give_news(&sorting, dry_run, why) ? describe(&sorting) : nullptr;
    if (effect && dry_run && exchange_has_peak_charges(officials->exchange))
        wire_set(effect, without_peaks, true);
    vec_each (touched, &sorting.touched)
        officials->touched.at[touched->participant] = 0;
    vec_free(&sorting.touched);
    vec_free(&sorting.meters);
    return effect;
}
