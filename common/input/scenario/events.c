/* A scenario's `events`: what the grid operator does, and when. */

#include "common/input/scenario/sections.h"
#include "common/input/time/when.h"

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
    {0},
};

/* The first slot that is not delivered before `at`: an instant, or a time since the start. */
static bool read_slot(const timing_t *time, word_t at, int32_t *slot, err_t *err)
{
    duration_t since = {0};
    int64_t instant = 0;
    if (when_parse_duration(at.text, &since))
        instant = zone_add_days(&time->zone, time->start, since.days);
    else if (!when_parse_instant(at.text, &time->zone, at.place, &instant, err))
        return false;
    int64_t ms = (instant - time->start) * 1000 + since.ms;
    *slot = (int32_t)CLAMP((ms + time->slot_ms - 1) / time->slot_ms, 0, LIMIT_SLOTS);
    return true;
}

static bool read_event(const timing_t *time, const node_t *item, grid_event_t *event,
                       const fields_context_t *context)
{
    event_keys_t keys = {.area = "", .fee = UNSET, .island = -1};
    if (!fields_read(event_fields, item, &keys, context) ||
        !fields_require(item, "at", "an event", context->err))
        return false;
    if (keys.fee == UNSET && keys.island < 0)
        return err_at(context->err, item->place, "an event needs 'fee' or 'island'");
    if (!node_find(item, "area"))
        return err_at(context->err, item->place, "an event needs 'area'; the root is /");
    *event = (grid_event_t){0, keys.area, keys.fee, keys.island, item->place};
    return time->slots == 0 /* the time is faulty */ ||
           read_slot(time, keys.at, &event->slot, context->err);
}

static int compare_events(const void *left, const void *right)
{
    const grid_event_t *a = left;
    const grid_event_t *b = right;
    return a->slot != b->slot ? COMPARE(a->slot, b->slot) : COMPARE(a->position, b->position);
}

bool events_read(scenario_t *scenario, const node_t *list, const fields_context_t *context)
{
    if (list && list->kind != NODE_LIST && list->kind != NODE_EMPTY)
        return err_at(context->err, list->place,
                      "events must be a list, such as [{at: 2h, area: Zone-A, island: true}]");
    bool ok = true;
    node_each (item, list) {
        grid_event_t event = {0};
        bool good = read_event(&scenario->time, item, &event, context);
        event.position = scenario->events.n;
        if (good)
            vec_push(&scenario->events, event);
        ok &= good;
    }
    vec_sort(&scenario->events, compare_events);
    return ok;
}
