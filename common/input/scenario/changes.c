#include "common/input/scenario/changes.h"

#include "common/base/text.h"
#include "common/input/document/document.h"
#include "common/input/scenario/sections.h"
#include "common/input/scenario/timing.h"
#include "common/input/series/spec.h"

bool changes_read_duration(const edit_t *edit, timing_t *time, err_t *err)
{
    const char *text = !edit->value ? nullptr : edit->value->text ? edit->value->text : "";
    return timing_read_duration(time, (word_t){text, edit->place}, err);
}

static bool is_of_terms(const scenario_t *scenario, const edit_t *edit)
{
    bool found = edit_is_in(edit, "grid") || edit_is_in(edit, "levels") ||
                 edit_is_in(edit, "plan") || edit_is_in(edit, "tariffs") ||
                 edit_is_in(edit, "sharing") ||
                 (!edit->section && text_equal(edit->key, "forward_after"));
    vec_each (given, &scenario->sections)
        found |= edit_is_in(edit, given->section->name);
    return found;
}

static bool has_level(const scenario_t *scenario, const char *name)
{
    vec_each (level, &scenario->levels)
        if (text_equal(level->name.text, name))
            return true;
    return false;
}

bool changes_allow(const scenario_t *scenario, const edit_t *edit, err_t *err)
{
    bool is_named = edit_is_in(edit, "levels") || edit_is_in(edit, "participants");
    if (edit_is_in(edit, "levels") && edit->name && !text_equal(edit->key, "name") &&
        !has_level(scenario, edit->name))
        return err_at(
            err, edit->place, "there is no level '%s'; %s", edit->name,
            text_hint_from(edit->name, scenario->levels.at, scenario->levels.n, name.text));
    if (edit_is_in(edit, "tariffs"))
        return true;
    if (is_named == (edit->name != nullptr) &&
        (edit_is_in(edit, "levels")
             ? !text_equal(edit->key, "name")
             : is_of_terms(scenario, edit) || is_named || edit_is_in(edit, "defaults") ||
                   edit_is_in(edit, "series") ||
                   (edit_is_in(edit, "time") && text_equal(edit->key, "duration"))))
        return true;
    arena_t arena = {};
    const char *path = edit_path(edit, &arena);
    err_at(err, edit->place, "%s cannot change during a run%s", path,
           text_after(path, "levels")   ? ": the number, order and names of the levels are fixed"
           : text_equal(path, "events") ? "; apply such a change with --at, or give it by lem ctl"
                                        : "");
    arena_free(&arena);
    return false;
}

/* ---- The edits that make a row or the terms, in the order in which they take effect ---- */

typedef struct {
    const edit_t *edit;
    int32_t slot;
} edit_step_t;

typedef VEC(edit_step_t) steps_t;

static bool is_applied(const scenario_t *scenario, const edit_t *edit)
{
    return !scenario->changes.at[edit->change].scheduled;
}

/* The list runs from the newest edit back, so those that can overrule one are gathered before it.
 */
static void gather(const scenario_t *scenario, uint32_t last, bool of_defaults, steps_t *steps)
{
    size_t first = steps->n;
    int32_t earliest = LIMIT_SLOTS;
    for (uint32_t i = last; i != NONE; i = scenario->edits.at[i].previous) {
        const edit_t *edit = &scenario->edits.at[i];
        int32_t slot = scenario->changes.at[edit->change].slot;
        bool is_out = of_defaults && !edit_is_in(edit, "defaults");
        for (size_t k = first; !is_out && earliest < slot && k < steps->n; k++)
            is_out = steps->at[k].slot < slot && is_applied(scenario, edit) &&
                     edits_have_same_key(steps->at[k].edit, edit);
        if (is_out)
            continue;
        vec_push(steps, (edit_step_t){edit, slot});
        earliest = MIN(earliest, slot);
    }
}

static int compare_steps(const void *left, const void *right)
{
    const edit_step_t *a = left;
    const edit_step_t *b = right;
    return a->slot != b->slot ? COMPARE(a->slot, b->slot) : COMPARE(a->edit, b->edit);
}

/* Whether a step is the last of its slot, and that slot is to be built. */
static bool ends_slot(const steps_t *steps, const edit_step_t *step, int32_t first)
{
    return step->slot >= first && (step == vec_last(steps) || step[1].slot != step->slot);
}

static node_t *copy_of(const node_t *map, place_t place, arena_t *arena)
{
    return map && map->kind == NODE_MAP ? node_copy(arena, map, &(size_t){})
                                        : node_new(arena, NODE_MAP, place);
}

/* ---- Terms ---- */

static bool read_terms(scenario_t *scenario, const node_t *document, int32_t from, err_t *err)
{
    arena_t *arena = &scenario->arena;
    fields_context_t context = {arena, err, &scenario->time};
    node_t *root = copy_of(document, document->place, arena);
    scenario_t read = {.path = scenario->path};
    vec_each (given, &scenario->sections)
        rules_add_section(&read, given->section, arena);
    bool ok = rules_read(&read, root, &context);
    ok &= rules_require_prices(root, err);
    arena_adopt(arena, read.levels.at);
    if (read.sections.at)
        arena_adopt(arena, read.sections.at);
    vec_push(&scenario->later_terms,
             (market_terms_t){from, read.grid, read.levels, read.forward_after, read.sections});
    return ok;
}

static bool build_terms(scenario_t *scenario, int32_t first, err_t *err)
{
    scenario->later_terms.n = vec_lower_bound(&scenario->later_terms, from, first);
    arena_t scratch = {};
    node_t *document = node_new(&scratch, NODE_MAP, scenario->document->place);
    node_each (child, scenario->document)
        if (is_of_terms(scenario, &(edit_t){.section = child->key, .key = ""}) ||
            is_of_terms(scenario, &(edit_t){.key = child->key}))
            node_put(&scratch, document, child->key, child);
    steps_t steps = {};
    gather(scenario, scenario->last_edit, false, &steps);
    vec_sort(&steps, compare_steps);
    bool ok = true;
    bool differs = false;
    vec_each (step, &steps) {
        if (is_of_terms(scenario, step->edit)) {
            edit_make(step->edit, document, &scratch);
            differs |= step->slot >= first;
        }
        if (ok && differs && ends_slot(&steps, step, first)) {
            ok = read_terms(scenario, document, step->slot, err);
            differs = false;
        }
    }
    vec_free(&steps);
    arena_free(&scratch);
    return ok;
}

/* ---- Rows ---- */

node_t *changes_whole_row(const node_t *row, const node_t *defaults, arena_t *arena)
{
    node_t *whole = copy_of(row, row->place, arena);
    node_each (usual, defaults) {
        const node_t *own = node_find(whole, usual->key);
        if (!own || own->kind == NODE_EMPTY)
            node_put(arena, whole, usual->key, usual);
    }
    return whole;
}

/* What a participant's edits are made in: its own keys, and a document with the defaults. */
typedef struct {
    node_t *row, *document;
    bool listed, was_listed;
} row_state_t;

static row_state_t first_state(const scenario_t *scenario, const participant_spec_t *spec,
                               arena_t *arena)
{
    bool is_own = spec->listed_by == NONE;
    row_state_t state = {copy_of(is_own ? spec->row : nullptr, spec->place, arena),
                         node_new(arena, NODE_MAP, spec->place), is_own, is_own};
    node_set_text(arena, state.row, "name", spec->name);
    node_put(arena, state.document, "defaults", node_find(scenario->document, "defaults"));
    return state;
}

static void advance(row_state_t *state, const edit_t *edit, arena_t *arena)
{
    edit_make(edit, edit->name ? state->row : state->document, arena);
    if (edit->name)
        state->row->place = edit->place;
    if (edit_is_listing(edit))
        state->listed = edit->value != nullptr;
}

static participant_spec_t *read_row(scenario_t *scenario, const row_state_t *state, err_t *err)
{
    arena_t *arena = &scenario->arena;
    participant_spec_t *row = arena_new(arena, participant_spec_t, 1);
    node_t *keys = changes_whole_row(state->row, node_find(state->document, "defaults"), arena);
    bool ok = participants_read_row(scenario, keys, nullptr, row,
                                    &(fields_context_t){arena, err, &scenario->time});
    scenario->has_share_series |= row->share.series != nullptr;
    row->unlisted = !state->listed;
    row->is_first = !state->was_listed;
    return ok ? row : nullptr;
}

static bool build_rows(scenario_t *scenario, participant_spec_t *spec, int32_t first, err_t *err)
{
    participant_spec_t *last = (participant_spec_t *)participant_row(spec, first - 1);
    last->next = nullptr;
    arena_t scratch = {};
    row_state_t state = first_state(scenario, spec, &scratch);
    steps_t steps = {};
    gather(scenario, spec->last_edit, false, &steps);
    gather(scenario, scenario->last_edit, true, &steps);
    vec_sort(&steps, compare_steps);
    vec_each (step, &steps) {
        advance(&state, step->edit, &scratch);
        if (last && (state.listed || state.was_listed) && ends_slot(&steps, step, first) &&
            (last = last->next = read_row(scenario, &state, err)))
            last->from = step->slot;
        state.was_listed |= state.listed && ends_slot(&steps, step, 0);
    }
    vec_free(&steps);
    arena_free(&scratch);
    return last != nullptr;
}

participant_spec_t *changes_overlay_row(const scenario_t *scenario, const participant_spec_t *own,
                                        const node_t *keys, arena_t *arena, err_t *err)
{
    node_t *whole = changes_whole_row(own->row, node_find(scenario->document, "defaults"), arena);
    node_each (key, keys)
        if (!text_equal(key->key, "name"))
            node_put(arena, whole, key->key, key->kind == NODE_EMPTY ? nullptr : key);
    participant_spec_t *row = arena_new(arena, participant_spec_t, 1);
    bool ok = participants_read_row(scenario, whole, nullptr, row,
                                    &(fields_context_t){arena, err, &scenario->time});
    row->pv.scale *= scenario->generation_factor;
    row->wind.scale *= scenario->generation_factor;
    return ok ? row : nullptr;
}

/* Until it comes, a newcomer has its first row, but is neither listed nor active. */
static void describe_newcomer(participant_spec_t *spec)
{
    participant_spec_t before = *spec;
    if (!spec->next)
        return;
    *spec = *spec->next;
    spec->next = before.next;
    spec->from = before.from;
    spec->listed_by = before.listed_by;
    spec->last_edit = before.last_edit;
    spec->unlisted = true;
    spec->active = spec->is_first = false;
}

node_t *changes_latest_row(const scenario_t *scenario, const char *name, const node_t **defaults,
                           arena_t *arena)
{
    uint32_t index = map_get(&scenario->participant_names, name);
    const participant_spec_t *spec = index == NONE ? nullptr : &scenario->participants.at[index];
    node_t *document = node_new(arena, NODE_MAP, scenario->document->place);
    node_put(arena, document, "defaults", node_find(scenario->document, "defaults"));
    node_put(arena, document, "participants", &(node_t){.kind = NODE_LIST});
    node_t *list = document->last;
    if (spec && spec->listed_by == NONE)
        node_append(list, copy_of(spec->row, spec->place, arena));
    vec_each (edit, &scenario->edits)
        if (is_applied(scenario, edit) &&
            (edit_is_in(edit, "defaults") ||
             (edit_is_in(edit, "participants") && text_equal(edit->name, name))))
            edits_make(edit, 1, document, arena);
    *defaults = node_find(document, "defaults");
    return list->first;
}

/* ---- Copies that last as long as the scenario ---- */

static const char *keep_text(arena_t *arena, const char *text)
{
    return text ? arena_text(arena, text) : nullptr;
}

static node_t *keep_node(arena_t *arena, const node_t *node, const char *key, place_t place)
{
    if (!node || node->kind == NODE_EMPTY)
        return nullptr;
    node_t *copy = node_new(arena, node->kind, place);
    copy->key = key;
    copy->text = keep_text(arena, node->text);
    node_each (child, node) {
        node_t *kept = keep_node(arena, child, keep_text(arena, child->key), place);
        if (kept)
            node_append(copy, kept);
    }
    return copy;
}

static edit_t keep_edit(arena_t *arena, const edit_t *edit)
{
    const char *key = arena_text(arena, edit->key);
    place_t place = {keep_text(arena, edit->place.file), edit->place.line};
    return (edit_t){keep_text(arena, edit->section),
                    keep_text(arena, edit->name),
                    key,
                    keep_node(arena, edit->value, key, place),
                    keep_node(arena, edit->old, key, place),
                    place};
}

/* ---- Series ---- */

static bool set_series(scenario_t *scenario, const node_t *entry, err_t *err)
{
    if (!entry)
        return true; /* earlier slots may still need one that is taken out */
    series_spec_t *spec = arena_new(&scenario->arena, series_spec_t, 1);
    if (!spec_read(entry, spec, &(fields_context_t){&scenario->arena, err, &scenario->time}))
        return false;
    size_t i = 0;
    while (i < scenario->series.n && !text_equal(scenario->series.at[i]->name, spec->name))
        i++;
    spec->replaced = i < scenario->series.n ? scenario->series.at[i] : nullptr;
    *vec_reach(&scenario->series, i) = spec;
    return true;
}

bool changes_set_series(scenario_t *scenario, const edit_t *edit, err_t *err)
{
    return set_series(scenario, keep_edit(&scenario->arena, edit).value, err);
}

int32_t changes_series_replaced_in(const scenario_t *scenario, const char *source)
{
    for (uint32_t i = scenario->last_edit; i != NONE; i = scenario->edits.at[i].previous) {
        const edit_t *edit = &scenario->edits.at[i];
        if (edit_replaces_series(edit, source))
            return scenario->changes.at[edit->change].slot;
    }
    return -1;
}

static void drop_series(scenario_t *scenario, const node_t *entry)
{
    for (size_t i = 0; i < scenario->series.n; i++) {
        series_spec_t **spec = &scenario->series.at[i];
        if ((*spec)->name == entry->key && !(*spec = (*spec)->replaced))
            vec_remove(&scenario->series, i, 1);
    }
}

/* ---- Changes ---- */

/* Where the edit's list begins. nullptr for a participant that the scenario does not have. */
static uint32_t *list_of(scenario_t *scenario, const edit_t *edit)
{
    if (!edit_is_in(edit, "participants"))
        return &scenario->last_edit;
    uint32_t index = map_get(&scenario->participant_names, edit->name);
    return index == NONE ? nullptr : &scenario->participants.at[index].last_edit;
}

bool changes_overrule(const scenario_t *scenario, const edit_t *edit)
{
    const edit_t *edits = scenario->edits.at;
    for (const edit_t *later = &edits[*list_of((scenario_t *)scenario, edit)]; later != edit;
         later = &edits[later->previous])
        if (scenario->changes.at[later->change].slot <= scenario->changes.at[edit->change].slot &&
            edits_have_same_key(later, edit))
            return true;
    return false;
}

static bool list_newcomer(scenario_t *scenario, const edit_t *edit, err_t *err)
{
    if (!edit_is_listing(edit) || !edit->value)
        return err_at(
            err, edit->place, "there is no participant '%s'; %s", edit->name,
            text_hint_from(edit->name, scenario->participants.at, scenario->participants.n, name));
    if (scenario->participants.n == LIMIT_PARTICIPANTS)
        return err_at(err, edit->place, "more than %d participants", LIMIT_PARTICIPANTS);
    map_put(&scenario->participant_names, edit->name, (uint32_t)scenario->participants.n);
    vec_push(&scenario->participants, (participant_spec_t){.from = -1,
                                                           .listed_by = edit->change,
                                                           .last_edit = NONE,
                                                           .name = edit->name,
                                                           .place = edit->place});
    return true;
}

static bool add_edit(scenario_t *scenario, change_t *change, const edit_t *given, err_t *err)
{
    if (!changes_allow(scenario, given, err))
        return false;
    edit_t edit = keep_edit(&scenario->arena, given);
    edit.change = (uint32_t)(change - scenario->changes.at);
    if (!list_of(scenario, &edit) && !list_newcomer(scenario, &edit, err))
        return false;
    uint32_t *last = list_of(scenario, &edit);
    edit.previous = *last;
    *last = (uint32_t)scenario->edits.n;
    vec_push(&scenario->edits, edit);
    change->end_edit++;
    change->of_terms |= is_of_terms(scenario, &edit);
    return !edit_is_in(&edit, "series") || set_series(scenario, edit.value, err);
}

static indices_t touched_by(const scenario_t *scenario, const change_t *change)
{
    indices_t touched = {};
    bool all = false;
    for (size_t i = change->first_edit; i < change->end_edit; i++) {
        const edit_t *edit = &scenario->edits.at[i];
        all |= edit_is_in(edit, "defaults");
        if (edit_is_in(edit, "participants"))
            vec_push(&touched, map_get(&scenario->participant_names, edit->name));
    }
    for (uint32_t i = 0; all && i < scenario->participants.n; i++)
        vec_push(&touched, i);
    indices_make_set(&touched);
    return touched;
}

static bool build(scenario_t *scenario, change_t *change, err_t *err)
{
    bool ok = !change->of_terms || build_terms(scenario, change->slot, err);
    indices_t touched = touched_by(scenario, change);
    vec_each (participant, &touched) {
        participant_spec_t *spec = &scenario->participants.at[*participant];
        ok &= build_rows(scenario, spec, change->slot, err);
        if (*participant >= change->listed_before)
            describe_newcomer(spec);
        ok = ok && (spec->row || err_at(err, spec->place, "%s comes and goes at once", spec->name));
        const participant_spec_t *row = participant_row(spec, change->slot);
        /* The scenario's own row moves in memory, so a change keeps none. */
        vec_push(&change->rows, (changed_row_t){*participant, row == spec ? nullptr : row});
        participant_each_row (later, row == spec ? spec->next : row)
            vec_push(&change->areas, later->area);
    }
    vec_free(&touched);
    return ok;
}

bool changes_add(scenario_t *scenario, int32_t slot, bool scheduled, const edits_t *edits,
                 err_t *err)
{
    vec_push(&scenario->changes, (change_t){slot, scheduled, false, scenario->edits.n,
                                            scenario->edits.n, scenario->participants.n});
    scenario->scheduled_changes += scheduled;
    bool ok = true;
    vec_each (edit, edits)
        ok &= add_edit(scenario, vec_last(&scenario->changes), edit, err);
    ok = ok && build(scenario, vec_last(&scenario->changes), err);
    if (!ok)
        changes_drop(scenario);
    return ok;
}

void changes_drop(scenario_t *scenario)
{
    change_t change = scenario->changes.at[--scenario->changes.n];
    scenario->scheduled_changes -= change.scheduled;
    while (scenario->edits.n > change.first_edit) {
        const edit_t *edit = &scenario->edits.at[--scenario->edits.n];
        *list_of(scenario, edit) = edit->previous;
        if (edit_is_in(edit, "series") && edit->value)
            drop_series(scenario, edit->value);
    }
    while (scenario->participants.n > change.listed_before)
        map_put(&scenario->participant_names,
                scenario->participants.at[--scenario->participants.n].name, NONE);

    err_t err = {};
    bool ok = !change.of_terms || build_terms(scenario, change.slot, &err);
    vec_each (touched, &change.rows)
        if (touched->participant < change.listed_before)
            ok &= build_rows(scenario, &scenario->participants.at[touched->participant],
                             change.slot, &err);
    ASSERT(ok); /* as it was before */
    vec_free(&change.rows);
    vec_free(&change.areas);
}
