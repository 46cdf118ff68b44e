#include "agent/client/world.h"

#include "common/base/random.h"
#include "common/base/text.h"
#include "common/input/document/document.h"
#include "common/input/scenario/changes.h"

/* Of an outlook, which is far less than this from any daemon. */
enum { MOST_SLOTS = 100000 };

void world_init(world_t *world, const scenario_t *scenario)
{
    *world = (world_t){*scenario, scenario};
}

void world_free(world_t *world)
{
    vec_free(&world->import_prices);
    vec_free(&world->export_prices);
    vec_free(&world->terms);
    arena_free(&world->arena);
}

static void take_market(world_t *world, const Lem__Market *market)
{
    world->view.time.slots = (int32_t)CLAMP(market->slots, 1, LIMIT_SLOTS);
    if (world->supply)
        world->supply->scenario->time.slots = world->view.time.slots;
}

/* ---- Prices ---- */

static void spread(const Lem__Outlook *outlook, const price_t *steps, numbers_t *prices,
                   profile_t *profile)
{
    prices->n = 0;
    size_t step = 0;
    for (int32_t slot = outlook->slots[0]; slot < outlook->until_slot; slot++) {
        while (step + 1 < outlook->n_slots && outlook->slots[step + 1] <= slot)
            step++;
        vec_push(prices, CLAMP(steps[step], -PRICE_MAX, PRICE_MAX));
    }
    profile->formula = nullptr;
    profile_link(profile, prices->at, outlook->slots[0], outlook->until_slot);
}

static void take_peak_charges(world_t *world, const Lem__Outlook *outlook)
{
    scenario_t *view = &world->view;
    view->grid.usual.per_peak_kw = 0;
    market_terms_t terms = {0, view->grid, view->levels, view->forward_after, view->sections};
    world->terms.n = 0;
    for (size_t i = 0; i < MIN(outlook->n_per_peak_kw, outlook->n_slots); i++) {
        money_t charge = CLAMP(outlook->per_peak_kw[i], 0, LIMIT_CHARGE * CURRENCY_UNIT);
        if (charge == terms.grid.usual.per_peak_kw)
            continue;
        terms.from = outlook->slots[i];
        terms.grid.usual.per_peak_kw = charge;
        vec_push(&world->terms, terms);
    }
    view->later_terms.at = world->terms.at;
    view->later_terms.n = world->terms.n;
}

static bool take_outlook(world_t *world, const participant_t *participant,
                         const Lem__Outlook *outlook, err_t *err)
{
    if (!participant_looks_ahead(participant))
        return true;
    size_t steps = outlook->n_slots;
    if (steps == 0 || outlook->n_import_prices != steps || outlook->n_export_prices != steps ||
        outlook->slots[0] < 0 || outlook->until_slot <= outlook->slots[0] ||
        outlook->until_slot - outlook->slots[0] > MOST_SLOTS)
        return err_add(err, "the daemon's outlook makes no sense");
    world->view.grid.tariffs.n = 0; /* the outlook is that of its own */
    tariff_t *tariff = &world->view.grid.usual;
    spread(outlook, outlook->import_prices, &world->import_prices, &tariff->import_price);
    spread(outlook, outlook->export_prices, &world->export_prices, &tariff->export_price);
    take_peak_charges(world, outlook);
    return true;
}

static bool take_own_prices(world_t *world, const participant_t *participant, err_t *err)
{
    if (!world->supply || !participant_looks_ahead(participant))
        return true;
    if (!supply_load_prices(world->supply, err))
        return false;
    world->view = *world->source;
    return true;
}

/* ---- Rows ---- */

static const participant_spec_t *own_rows(const world_t *world, const participant_t *participant)
{
    return &world->source->participants.at[participant->index];
}

/* The agent's own files come first, and may have been read again. */
static void link_own_series(const world_t *world, const participant_t *participant)
{
    participant_each_row (row, world->rows) {
        profile_t *profiles[] = PARTICIPANT_PROFILES(row);
        participant_each_row (own_row, own_rows(world, participant)) {
            const profile_t *own[] = PARTICIPANT_PROFILES(own_row);
            for (size_t i = 0; i < COUNT(own); i++)
                if (own[i]->values && profiles[i]->source.text &&
                    text_equal(own[i]->source.text, profiles[i]->source.text))
                    profile_link(profiles[i], own[i]->values, own[i]->first, own[i]->end);
        }
    }
}

static void link_values(world_t *world, participant_spec_t *rows, const Lem__Values *values)
{
    if (!values->source || values->first_slot < 0 || values->first_slot >= LIMIT_SLOTS ||
        values->n_energies > LIMIT_SLOTS)
        return;
    energy_t *copy = arena_new(&world->arena, energy_t, values->n_energies);
    for (size_t i = 0; i < values->n_energies; i++)
        copy[i] = values->energies[i] < -ENERGY_MAX ? UNSET : MIN(values->energies[i], ENERGY_MAX);
    participant_each_row (row, rows) {
        profile_t *profiles[] = PARTICIPANT_PROFILES(row);
        for (size_t i = 0; i < COUNT(profiles); i++)
            if (profiles[i]->source.text && text_equal(profiles[i]->source.text, values->source))
                profile_link(profiles[i], copy, values->first_slot,
                             values->first_slot + (int32_t)values->n_energies);
    }
}

static participant_spec_t *read_row(world_t *world, const participant_spec_t *own,
                                    const Lem__Row *message, err_t *err)
{
    const char *text = message->keys ? message->keys : "{}";
    const node_t *keys =
        document_parse(&world->arena, text, strlen(text), (place_t){"the daemon's row", 0}, err);
    if (keys && keys->kind != NODE_MAP)
        err_add(err, "the daemon's row is no map of keys");
    participant_spec_t *row =
        keys && keys->kind == NODE_MAP
            ? changes_overlay_row(world->source, own, keys, &world->arena, err)
            : nullptr;
    if (row) {
        row->from = MAX(0, message->from_slot);
        row->is_first = message->first;
    }
    return row;
}

static uint64_t hash_of(const Lem__Rows *rows)
{
    uint64_t hash = 1;
    for (size_t i = 0; i < rows->n_rows; i++)
        hash = hash_pair(hash_pair(hash, (uint64_t)rows->rows[i]->from_slot),
                         hash_text(rows->rows[i]->keys ? rows->rows[i]->keys : ""));
    for (size_t i = 0; i < rows->n_values; i++)
        for (size_t k = 0; k < rows->values[i]->n_energies; k++)
            hash = hash_pair(hash, (uint64_t)rows->values[i]->energies[k]);
    return hash;
}

/* The rows that they replace stay in memory, since the open slot's devices point at one. */
static bool take_rows(world_t *world, participant_t *participant, const Lem__Rows *rows, err_t *err)
{
    if (!rows || rows->n_rows == 0 || hash_of(rows) == world->rows_hash)
        return true;
    participant_spec_t *first = nullptr;
    participant_spec_t **last = &first;
    for (size_t i = 0; i < rows->n_rows; i++, last = &(*last)->next)
        if (!(*last = read_row(world, own_rows(world, participant), rows->rows[i], err)))
            return false;
    for (size_t i = 0; i < rows->n_values; i++)
        link_values(world, first, rows->values[i]);
    world->rows = first;
    world->rows_hash = hash_of(rows);
    link_own_series(world, participant);
    if (!participant_check(&world->view, first, err))
        return false;
    participant->rows = first;
    return true;
}

static void keep_up(world_t *world, const participant_t *participant, int32_t slot)
{
    if (world->supply)
        supply_keep_up(world->supply, CLAMP(slot, 0, LIMIT_SLOTS));
    link_own_series(world, participant);
}

bool world_take_welcome(world_t *world, participant_t *participant, const Lem__Welcome *welcome,
                        err_t *err)
{
    if (!welcome->outlook) /* from lem 0.1.0 */
        return take_own_prices(world, participant, err);
    take_market(world, welcome->market);
    keep_up(world, participant, welcome->slot);
    return take_rows(world, participant, welcome->seats[0]->rows, err) &&
           take_outlook(world, participant, welcome->outlook, err);
}

bool world_take_event(world_t *world, participant_t *participant, const Lem__Event *event,
                      err_t *err)
{
    if (event->body_case == LEM__EVENT__BODY_OPENING)
        keep_up(world, participant, event->slot);
    else if (event->body_case == LEM__EVENT__BODY_MARKET)
        take_market(world, event->market);
    else if (event->body_case == LEM__EVENT__BODY_OUTLOOK)
        return take_outlook(world, participant, event->outlook, err);
    else if (event->body_case == LEM__EVENT__BODY_ROWS)
        return take_rows(world, participant, event->rows, err);
    return true;
}
