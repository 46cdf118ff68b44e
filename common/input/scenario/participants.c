/* The participants of a scenario. */

#include <math.h>

#include "common/base/random.h"
#include "common/base/text.h"
#include "common/device/devices.h"
#include "common/input/scenario/sections.h"

#define LARGEST_SCALE 1e6

#define PROFILE_FIELDS(key, profile)                                                               \
    {key, FIELD_IN(powers, participant_spec_t, profile.real, 0, LIMIT_ENERGY_KWH)},                \
        {key "_scale", FIELD_IN(number, participant_spec_t, profile.scale, 0, LARGEST_SCALE)},     \
    {                                                                                              \
        key "_forecast",                                                                           \
            FIELD_IN(powers, participant_spec_t, profile.forecast, 0, LIMIT_ENERGY_KWH)            \
    }

static bool field_share(const field_t *field, const node_t *node, void *target,
                        const fields_context_t *context)
{
    share_t *share = target;
    *share = (share_t){};
    if (node->kind != NODE_TEXT || !strchr(node->text, ':'))
        return field_amount(field, node, &share->constant, context);
    share->series = arena_new(context->arena, profile_t, 1);
    return fields_read_profile(field, node, 1, share->series, context);
}

static const char *const control_names[] = {"simple", "lookahead", nullptr};
static const char *const foresight_names[] = {"exact", "yesterday", "noise", nullptr};

static const field_t participant_fields[] = {
    {"name", FIELD(name, participant_spec_t, name)},
    {"meter_id", FIELD(name, participant_spec_t, meter_id)},
    {"area", FIELD(path, participant_spec_t, area)},
    {"active", FIELD(flag, participant_spec_t, active)},
    {"type", FIELD(text, participant_spec_t, type)},
    {"tags", FIELD(words, participant_spec_t, tags)},
    {"prefers", FIELD(words, participant_spec_t, prefers)},
    {"latitude", FIELD_IN(number, participant_spec_t, latitude, -90, 90)},
    {"longitude", FIELD_IN(number, participant_spec_t, longitude, -180, 180)},
    PROFILE_FIELDS("load", load),
    PROFILE_FIELDS("pv", pv),
    PROFILE_FIELDS("wind", wind),
    PROFILE_FIELDS("heat", heat),
    {"forecast", FIELD_CHOICE(participant_spec_t, foresight.kind, foresight_names)},
    {"forecast_error", FIELD_RATIO(participant_spec_t, foresight.error, 0, 1)},
    {"control", FIELD_CHOICE(participant_spec_t, control, control_names)},
    {"horizon", FIELD_IN(duration, participant_spec_t, horizon_ms, 1000, 7000. * DAY)},
    {"tariff", FIELD(word, participant_spec_t, tariff)},
    {"share", FIELD_IN(share, participant_spec_t, share, 0, 1), .unit = SHARE_ONE},
    {"participation", FIELD_RATIO(participant_spec_t, participation, 0, 1)},
    {"strategy", FIELD(word, participant_spec_t, strategy)},
    {"update", FIELD_IN(duration, participant_spec_t, update_ms, 1, 1000. * DAY)},
    {"flexibility", FIELD_RATIO(participant_spec_t, flexibility, 0, 1)},
    {"scenarios", FIELD_IN(integer, participant_spec_t, scenarios, 1, LIMIT_SCENARIOS)},
    {"buy_from", FIELD_PRICE(participant_spec_t, buy.from)},
    {"buy_to", FIELD_PRICE(participant_spec_t, buy.to)},
    {"sell_from", FIELD_PRICE(participant_spec_t, sell.from)},
    {"sell_to", FIELD_PRICE(participant_spec_t, sell.to)},
    {"storage_buy_from", FIELD_PRICE(participant_spec_t, storage_buy.from)},
    {"storage_buy_to", FIELD_PRICE(participant_spec_t, storage_buy.to)},
    {"storage_sell_from", FIELD_PRICE(participant_spec_t, storage_sell.from)},
    {"storage_sell_to", FIELD_PRICE(participant_spec_t, storage_sell.to)},
    {},
};

static const participant_spec_t built_in_defaults = {
    .from = -1,
    .listed_by = NONE,
    .last_edit = NONE,
    .active = true,
    .area = "",
    .type = "",
    .tags = "",
    .prefers = "",
    .latitude = NAN,
    .longitude = NAN,
    .load.scale = 1,
    .pv.scale = 1,
    .wind.scale = 1,
    .heat.scale = 1,
    .foresight.error = RATIO_ONE / 5,
    .horizon_ms = INT64_C(1000) * DAY,
    .share.constant = UNSET,
    .participation = RATIO_ONE,
    .strategy.text = "interval",
    .update_ms = INT64_C(1000) * MINUTE,
    .flexibility = RATIO_ONE / 10,
    .scenarios = 5,
    .buy = {UNSET, UNSET},
    .sell = {UNSET, UNSET},
    .storage_buy = {UNSET, UNSET},
    .storage_sell = {UNSET, UNSET},
};

size_t area_path_depth(const char *path)
{
    size_t depth = *path != '\0';
    for (; *path; path++)
        depth += *path == '/';
    return depth;
}

static void add_tag(participant_spec_t *spec, const char *tag, arena_t *arena)
{
    char *tags = text_format("%s%s%s", spec->tags, *spec->tags ? " " : "", tag);
    spec->tags = arena_text(arena, tags);
    free(tags);
}

/* A participant's row is read into one block of memory: its participant_spec_t, and behind that the
 * spec of each kind of device. */
typedef struct {
    VEC(field_t) fields; /* of the whole block */
    size_t device_at[DEVICE_KINDS];
    size_t size;
    char *defaults;
} row_layout_t;

static void add_fields(row_layout_t *layout, const field_t *fields, const void *defaults,
                       size_t size)
{
    for (const field_t *field = fields; field->key; field++) {
        vec_push(&layout->fields, *field);
        vec_last(&layout->fields)->offset += layout->size;
    }
    size_t aligned = (size + sizeof(int64_t) - 1) / sizeof(int64_t) * sizeof(int64_t);
    layout->defaults = mem_resize(layout->defaults, layout->size + aligned, 1);
    memcpy(layout->defaults + layout->size, defaults, size);
    layout->size += aligned;
}

static row_layout_t lay_out_row(void)
{
    row_layout_t layout = {};
    add_fields(&layout, participant_fields, &built_in_defaults, sizeof built_in_defaults);
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++) {
        const section_t *keys = &device_kinds[kind]->keys;
        layout.device_at[kind] = layout.size;
        add_fields(&layout, keys->fields, keys->defaults, keys->size);
    }
    vec_push(&layout.fields, (field_t){});
    return layout;
}

/* Gives the participant the devices that its row asks for. A faulty one is left out, so that later
 * checks pass it by. */
static bool finish_devices(const scenario_t *scenario, const row_layout_t *layout,
                           participant_spec_t *spec, const fields_context_t *context)
{
    bool ok = true;
    for (size_t i = 0; i < DEVICE_KINDS; i++) {
        const device_kind_t *kind = device_kinds[i];
        void *given = (char *)spec + layout->device_at[i];
        if (!kind->is_given(given, spec))
            continue;
        add_tag(spec, kind->keys.name, context->arena);
        if (kind->heats)
            spec->weather = scenario->weather;
        if (!kind->finish(given, spec, context->err)) {
            ok = false;
            continue;
        }
        spec->demand_returns |= kind->gives_back && kind->gives_back(given);
        if (!spec->devices)
            spec->devices = arena_new(context->arena, void *, DEVICE_KINDS);
        spec->devices[i] = arena_copy(context->arena, given, kind->keys.size);
    }
    return ok;
}

/* Checks what no single key shows, and fills in what follows from the keys. */
static bool finish(const scenario_t *scenario, const row_layout_t *layout, participant_spec_t *spec,
                   const fields_context_t *context)
{
    if (spec->pv.real.given)
        add_tag(spec, "pv", context->arena);
    if (spec->wind.real.given)
        add_tag(spec, "wind", context->arena);
    bool ok = finish_devices(scenario, layout, spec, context);
    spec->foresight.seed = hash_pair((uint64_t)scenario->seed, hash_text(spec->name));
    spec->foresight.slot_ms = scenario->time.slot_ms;

    spec->located = !isnan(spec->latitude) && !isnan(spec->longitude);
    if (isnan(spec->latitude) != isnan(spec->longitude))
        ok = err_at(context->err, spec->place, "%s needs both latitude and longitude, or neither",
                    spec->name);
    size_t depth = area_path_depth(spec->area);
    if (depth >= scenario->levels.n) {
        ok = err_at(context->err, spec->place,
                    "the area '%s' needs %zu levels, counting the root, but 'levels' has %zu",
                    spec->area, depth + 1, scenario->levels.n);
        spec->area = ""; /* the checks that follow build the tree of areas */
    }
    return ok;
}

/* `spec` is the beginning of a block that holds the defaults. */
static bool read_row(const scenario_t *scenario, const row_layout_t *layout, node_t *item,
                     participant_spec_t *spec, const fields_context_t *context)
{
    spec->name = nullptr;
    spec->place = item->place;
    spec->row = item;
    bool ok = fields_read(layout->fields.at, item, spec, context);
    if (!spec->name) {
        fields_require(item, "name", "a participant", context->err);
        return false;
    }
    return finish(scenario, layout, spec, context) && ok;
}

bool participants_read_row(const scenario_t *scenario, node_t *row, const node_t *defaults,
                           participant_spec_t *spec, const fields_context_t *context)
{
    row_layout_t layout = lay_out_row();
    participant_spec_t *block = (participant_spec_t *)layout.defaults;
    bool ok = fields_read(layout.fields.at, defaults, block, context);
    ok &= read_row(scenario, &layout, row, block, context);
    *spec = *block;
    free(layout.defaults);
    vec_free(&layout.fields);
    return ok;
}

static bool read_participant(scenario_t *scenario, const row_layout_t *layout, node_t *item,
                             participant_spec_t *spec, const fields_context_t *context)
{
    bool ok = read_row(scenario, layout, item, spec, context);
    if (!spec->name)
        return false;
    uint32_t twin = map_get(&scenario->participant_names, spec->name);
    if (twin != NONE)
        return err_at(context->err, item->place,
                      "the participant '%s' is listed twice, first in line %d", spec->name,
                      scenario->participants.at[twin].place.line);
    map_put(&scenario->participant_names, spec->name, (uint32_t)scenario->participants.n);
    vec_push(&scenario->participants, *spec);
    scenario->has_share_series |= spec->share.series != nullptr;
    return ok;
}

static bool check_meters(const scenario_t *scenario, err_t *err)
{
    map_t owners = {};
    bool ok = true;
    for (uint32_t i = 0; i < scenario->participants.n; i++) {
        const participant_spec_t *spec = &scenario->participants.at[i];
        if (!spec->meter_id || !spec->active)
            continue;
        uint32_t twin = map_get(&owners, spec->meter_id);
        if (twin != NONE)
            ok = err_at(err, spec->place, "%s has the meter_id '%s', which is that of %s",
                        spec->name, spec->meter_id, scenario->participants.at[twin].name);
        map_put(&owners, spec->meter_id, i);
    }
    map_free(&owners);
    return ok;
}

bool participants_read(scenario_t *scenario, const node_t *root, const fields_context_t *context)
{
    row_layout_t layout = lay_out_row();
    bool ok = fields_read(layout.fields.at, node_find(root, "defaults"), layout.defaults, context);

    const node_t *list = node_find(root, "participants");
    if (list && list->kind == NODE_MAP) {
        ok = err_at(context->err, list->place,
                    "participants must be a list, or the name of a CSV file");
        list = nullptr;
    }
    void *block = mem_zeroed(1, layout.size);
    node_each (item, list) {
        if (scenario->participants.n == LIMIT_PARTICIPANTS) {
            ok = err_at(context->err, item->place, "more than %d participants", LIMIT_PARTICIPANTS);
            break;
        }
        ok &= read_participant(scenario, &layout, item, memcpy(block, layout.defaults, layout.size),
                               context);
    }
    free(block);
    free(layout.defaults);
    vec_free(&layout.fields);
    return check_meters(scenario, context->err) && ok;
}
