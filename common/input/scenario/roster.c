#include "common/input/scenario/roster.h"

#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/document/document.h"
#include "common/input/scenario/sections.h"

static node_t *list_of(scenario_t *scenario)
{
    node_t *list = node_find(scenario->document, "participants");
    if (!list) {
        list = node_new(&scenario->arena, NODE_LIST, scenario->document->place);
        list->key = "participants";
        node_append(scenario->document, list);
    }
    list->kind = NODE_LIST;
    return list;
}

static bool read_again(scenario_t *scenario, err_t *err)
{
    scenario->participants.n = 0;
    map_free(&scenario->participant_names);
    return participants_read(scenario, scenario->document,
                             &(fields_context_t){&scenario->arena, err, scenario->time.slot_ms});
}

static node_t *parse_row(scenario_t *scenario, const char *text, err_t *err)
{
    return document_parse(&scenario->arena, text, strlen(text), (place_t){"the newcomer", 0}, err);
}

bool roster_add(scenario_t *scenario, const char *name, const char *keys, err_t *err)
{
    if (scenario->sample)
        return err_add(err, "a scenario with 'sample' takes no newcomers");
    node_t *row = parse_row(scenario, keys, err);
    if (!row)
        return false;
    if (row->kind != NODE_MAP)
        return err_add(err, "a newcomer needs a map of keys, such as {area: Zone-1, pv: 4}");
    node_set_text(&scenario->arena, row, "name", arena_text(&scenario->arena, name));
    node_set_text(&scenario->arena, row, "active", "false");
    node_append(list_of(scenario), row);
    return read_again(scenario, err) && (map_get(&scenario->participant_names, name) != NONE ||
                                         err_add(err, "'%s' cannot be a participant's name", name));
}

node_t *roster_whole_row(arena_t *arena, const scenario_t *scenario, const node_t *row)
{
    size_t count = 0;
    node_t *whole = node_copy(arena, row, &count);
    node_each (fallback, node_find(scenario->document, "defaults")) {
        node_t *own = node_find(whole, fallback->key);
        if (!own)
            node_append(whole, node_copy(arena, fallback, &count));
        else if (own->kind == NODE_EMPTY)
            node_assign(own, node_copy(arena, fallback, &count));
    }
    return whole;
}

/* Whether the row is there because of a newcomer, or only ready for one. */
static bool is_outsider(const participant_spec_t *spec, const scenario_t *stored)
{
    uint32_t index = map_get(&stored->participant_names, spec->name);
    return !(index == NONE ? spec : &stored->participants.at[index])->active;
}

static void append(node_t *list, node_t *row)
{
    row->next = NULL;
    node_append(list, row);
}

static bool adopt(scenario_t *scenario, node_t *list, const participant_spec_t *stored, err_t *err)
{
    uint32_t index = map_get(&scenario->participant_names, stored->name);
    const participant_spec_t *listed = index == NONE ? NULL : &scenario->participants.at[index];
    if (listed && !text_equal(listed->area, stored->area))
        return err_at(err, listed->place, "%s is in the area '%s' here, but in '%s' in the run",
                      listed->name, listed->area, stored->area);
    char *text = json_finish(node_to_json(stored->row));
    node_t *row = parse_row(scenario, text, err);
    free(text);
    if (row)
        append(list, row);
    return row != NULL;
}

bool roster_follow(scenario_t *scenario, const scenario_t *stored, err_t *err)
{
    bool any = false;
    vec_each (spec, &stored->participants)
        any |= !spec->active;
    vec_each (spec, &scenario->participants)
        any |= !spec->active;
    if (!any)
        return true;

    node_t *list = list_of(scenario);
    list->first = list->last = NULL;
    size_t next = 0; /* among the stored */
    bool ok = true;
    for (size_t i = 0; ok && i <= scenario->participants.n; i++) {
        if (i < scenario->participants.n && is_outsider(&scenario->participants.at[i], stored))
            continue;
        for (; ok && next < stored->participants.n && !stored->participants.at[next].active; next++)
            ok = adopt(scenario, list, &stored->participants.at[next], err);
        if (i < scenario->participants.n)
            append(list, scenario->participants.at[i].row);
        next++;
    }
    return ok && read_again(scenario, err);
}
