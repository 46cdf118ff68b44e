/* A scenario's `events`: what the grid operator does, and which keys change, and when. */

#include "common/base/text.h"
#include "common/input/scenario/changes.h"
#include "common/input/scenario/sections.h"
#include "common/input/scenario/timing.h"

typedef struct {
    word_t at;
    const char *area;
    price_t fee;
    int island;
} event_keys_t;

static bool field_island(const field_t *field, const node_t *node, void *target,
                         const fields_context_t *context)
{
    bool island = false;
    bool ok = field_flag(field, node, &island, context);
    *(int *)target = island;
    return ok;
}

static const field_t event_fields[] = {
    {"at", FIELD(word, event_keys_t, at)},
    {"area", FIELD(path, event_keys_t, area)},
    {"fee", FIELD_IN(amount, event_keys_t, fee, 0, LIMIT_PRICE_CT), .unit = CT_PER_KWH},
    {"island", FIELD(island, event_keys_t, island)},
    {.key = "set"},
    {.key = "join"},
    {.key = "leave"},
    {},
};

static bool read_event(const timing_t *time, const node_t *item, grid_event_t *event,
                       const fields_context_t *context)
{
    event_keys_t keys = {.area = "", .fee = UNSET, .island = -1};
    if (!fields_read(event_fields, item, &keys, context) ||
        !fields_require(item, "at", "an event", context->err))
        return false;
    bool of_grid = keys.fee != UNSET || keys.island >= 0;
    if (!of_grid &&
        (node_find(item, "area") ||
         !(node_find(item, "set") || node_find(item, "join") || node_find(item, "leave"))))
        return err_at(context->err, item->place,
                      "an event needs 'fee' or 'island' with its 'area', or 'set', 'join' or "
                      "'leave'");
    if (of_grid && !node_find(item, "area"))
        return err_at(context->err, item->place, "an event needs 'area'; the root is /");
    *event = (grid_event_t){0, keys.area, keys.fee, keys.island, item->place};
    return time->slots == 0 /* the time is faulty */ ||
           timing_read_slot(time, keys.at, &event->slot, context->err);
}

/* ---- Changes ---- */

typedef struct {
    const scenario_t *scenario;
    edits_t edits;
    arena_t arena;
    err_t *err;
} event_edits_t;

/* A price may be a formula, which is one value though it is written as a map. */
static bool is_formula(const node_t *map)
{
    return node_text_at(map, "series") || node_find(map, "plus");
}

/* A name may hold dots, so the key is what follows the last one. */
static bool add_setting(event_edits_t *reader, const char *path, const node_t *value)
{
    if (value->kind == NODE_MAP && !is_formula(value)) {
        bool ok = true;
        node_each (child, value) {
            char *longer = text_format("%s%s%s", path, *path ? "." : "", child->key);
            ok &= add_setting(reader, arena_adopt(&reader->arena, longer), child);
        }
        return ok;
    }
    const char *first = strchr(path, '.');
    const char *last = strrchr(path, '.');
    edit_t edit = {.key = last ? last + 1 : path, .value = value, .place = value->place};
    if (first)
        edit.section = arena_slice(&reader->arena, path, (size_t)(first - path));
    if (first && last > first)
        edit.name = arena_slice(&reader->arena, first + 1, (size_t)(last - first - 1));
    if (edit_is_in(&edit, "series") || edit_is_in(&edit, "time") || edit_is_listing(&edit))
        return err_at(reader->err, value->place, "an event cannot set %s", path);
    vec_push(&reader->edits, edit);
    return true;
}

static void add_activity(event_edits_t *reader, const node_t *name, const char *active)
{
    node_t *value = node_new(&reader->arena, NODE_TEXT, name->place);
    value->text = active;
    vec_push(&reader->edits,
             (edit_t){"participants", name->text, "active", value, .place = name->place});
}

/* A name, or for one who joins also a whole row. */
static bool add_member(event_edits_t *reader, const node_t *item, bool joins)
{
    if (item->kind == NODE_TEXT) {
        add_activity(reader, item, joins ? "true" : "false");
        return true;
    }
    const char *name = joins ? node_text_at(item, "name") : nullptr;
    if (!name)
        return err_at(reader->err, item->place, "%s",
                      joins ? "join takes names, or rows such as {name: house-09, area: North}"
                            : "leave takes names");
    if (map_get(&reader->scenario->participant_names, name) != NONE)
        return err_at(reader->err, item->place,
                      "%s is listed already, so give only its name, and change its keys with 'set'",
                      name);
    edits_find_in_row(nullptr, item, nullptr, &reader->edits);
    return true;
}

static bool add_members(event_edits_t *reader, const node_t *node, bool joins)
{
    if (!node || node->kind == NODE_EMPTY)
        return true;
    if (node->kind != NODE_LIST)
        return add_member(reader, node, joins);
    bool ok = true;
    node_each (item, node)
        ok &= add_member(reader, item, joins);
    return ok;
}

static bool add_change(scenario_t *scenario, const node_t *item, int32_t slot, err_t *err)
{
    event_edits_t reader = {scenario, .err = err};
    const node_t *set = node_find(item, "set");
    bool ok = add_members(&reader, node_find(item, "join"), true);
    ok &= add_members(&reader, node_find(item, "leave"), false);
    if (set && set->kind != NODE_EMPTY)
        ok &= set->kind == NODE_MAP
                  ? add_setting(&reader, "", set)
                  : err_at(err, set->place, "set must hold keys, such as {grid.vat: 0.2}");
    ok = ok && (reader.edits.n == 0 || changes_add(scenario, slot, true, &reader.edits, err));
    vec_free(&reader.edits);
    arena_free(&reader.arena);
    return ok;
}

static int compare_events(const void *left, const void *right)
{
    const grid_event_t *a = left;
    const grid_event_t *b = right;
    return a->slot != b->slot ? COMPARE(a->slot, b->slot) : COMPARE(a->position, b->position);
}

bool events_read(scenario_t *scenario, const node_t *list, bool sound,
                 const fields_context_t *context)
{
    if (list && list->kind != NODE_LIST && list->kind != NODE_EMPTY)
        return err_at(context->err, list->place,
                      "events must be a list, such as [{at: 2h, area: Zone-A, island: true}]");
    VEC(grid_event_t) events = {};
    VEC(const node_t *) items = {};
    bool ok = true;
    node_each (item, list) {
        grid_event_t event = {};
        bool good = read_event(&scenario->time, item, &event, context);
        event.position = items.n;
        vec_push(&items, item);
        if (good)
            vec_push(&events, event);
        ok &= good;
    }
    vec_sort(&events, compare_events);
    vec_each (event, &events) {
        if (event->fee != UNSET || event->island >= 0)
            vec_push(&scenario->events, *event);
        if (sound && ok)
            ok = add_change(scenario, items.at[event->position], event->slot, context->err);
    }
    vec_free(&events);
    vec_free(&items);
    return ok;
}
