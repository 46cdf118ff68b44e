#include "server/store/official.h"

#include "common/base/text.h"

struct officials {
    const scenario_t *scenario;
    exchange_t *exchange;
    store_t *store;
    map_t meters;          /* by meter_id: a position in `owners` */
    VEC(indices_t) owners; /* all that have the meter in any of their rows */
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

/* One owner's part of the readings. */
typedef struct {
    Lem__BillEffect *bill;
    reading_t *news; /* for each of the given slots */
} share_t;

typedef struct {
    const officials_t *officials;
    const official_t *given;
    uint32_t named; /* the owner, if the meter is given by its name; else NONE */
    indices_t owners;
    share_t *shares; /* for each of them */
    Lem__Effect *effect;
} sorting_t;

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

static bool sort_reading(sorting_t *sorting, int32_t slot, size_t index, err_t *why)
{
    const scenario_t *scenario = sorting->officials->scenario;
    const reading_t *reading = &sorting->given->readings[index];
    share_t *best = NULL;
    const share_t *tied = NULL;
    claim_t best_claim = CLAIM_AFTER_ANOTHER;
    novelty_t novelty = NOVELTY_NONE;
    entry_t change = {0};
    for (size_t i = 0; i < sorting->owners.n; i++) {
        uint32_t owner = sorting->owners.at[i];
        claim_t claim = sorting->named != NONE ? CLAIM_NOW
                                               : claim_of(&scenario->participants.at[owner],
                                                          sorting->given->name, slot);
        if (claim < best_claim || !exchange_weigh_official(sorting->officials->exchange, slot,
                                                           owner, reading, &novelty, &change))
            continue;
        tied = claim == best_claim ? best : NULL;
        best = &sorting->shares[i];
        best_claim = claim;
    }
    if (tied)
        return err_add(
            why, "the meter '%s' belongs to %s and to %s at %s", sorting->given->name,
            tied->bill->participant, best->bill->participant,
            calendar_format(&scenario->time.zone, timing_slot_start(&scenario->time, slot)).text);
    if (!best || (best_claim == CLAIM_AFTER_ANOTHER && novelty == NOVELTY_REVISED)) {
        sorting->effect->unowned++;
        return true;
    }
    best->bill->readings++;
    if (novelty != NOVELTY_NONE) {
        best->news[index] = *reading;
        best->bill->news++;
        best->bill->meter += change.meter;
        best->bill->cost += change.cost;
    }
    return true;
}

static share_t new_share(const char *name, size_t slots, arena_t *arena)
{
    share_t share = {wire_new(arena, Lem__BillEffect, lem__bill_effect),
                     arena_new(arena, reading_t, slots)};
    share.bill->participant = arena_text(arena, name);
    share.bill->has_readings = share.bill->has_news = true;
    share.bill->has_meter = share.bill->has_cost = true;
    for (size_t i = 0; i < slots; i++)
        share.news[i] = reading_unknown();
    return share;
}

Lem__Effect *officials_take(officials_t *officials, int32_t slot, const official_t *given,
                            bool dry_run, arena_t *arena, err_t *why)
{
    if (slot < 0 || slot >= LIMIT_SLOTS) {
        err_add(why, "the run has no slot %d", slot);
        return NULL;
    }
    sorting_t sorting = {officials, given, NONE,
                         .effect = wire_new(arena, Lem__Effect, lem__effect)};
    sorting.owners = owners_of(officials, given->name, &sorting.named);
    Lem__Effect *effect = sorting.effect;
    effect->has_early = effect->has_unowned = true;
    wire_set(effect, unknown, sorting.owners.n == 0);
    sorting.shares = arena_new(arena, share_t, sorting.owners.n);
    effect->bills = arena_new(arena, Lem__BillEffect *, sorting.owners.n);
    for (size_t i = 0; i < sorting.owners.n; i++)
        sorting.shares[i] = new_share(
            officials->scenario->participants.at[sorting.owners.at[i]].name, given->n, arena);

    bool ok = exchange_check_official(given, why);
    for (size_t i = 0; ok && !effect->unknown && i < given->n; i++) {
        if (given->readings[i].net == UNKNOWN)
            continue;
        if (slot + (int32_t)i >= exchange_delivered(officials->exchange))
            effect->early++;
        else
            ok = sort_reading(&sorting, slot + (int32_t)i, i, why);
    }
    for (size_t i = 0; ok && i < sorting.owners.n; i++) {
        const share_t *share = &sorting.shares[i];
        if (share->bill->readings)
            effect->bills[effect->n_bills++] = share->bill;
        official_t news = {share->bill->participant, share->news, given->n};
        ok = dry_run || share->bill->news == 0 ||
             store_submit(officials->store, officials->exchange,
                          &(command_t){COMMAND_OFFICIAL, NONE, .slot = slot, .official = &news},
                          why) == VERDICT_ACCEPTED;
    }
    return ok ? effect : NULL;
}
