#include "common/input/scenario/scenario_read.h"

#include "common/base/files.h"
#include "common/base/text.h"
#include "common/input/document/document.h"
#include "common/input/document/records.h"
#include "common/input/scenario/price_uses.h"
#include "common/input/scenario/sections.h"
#include "common/input/scenario/timing.h"
#include "common/input/series/series.h"
#include "common/input/time/tzdata.h"
#include "common/input/time/when.h"

enum { FORMAT_VERSION = 1 };

static bool field_version(const field_t *field, const node_t *node, void *,
                          const fields_context_t *context)
{
    int version = 0;
    return field_integer(field, node, &version, context) &&
           (version <= FORMAT_VERSION ||
            err_at(context->err, node->place,
                   "this is a scenario of version %d, which needs a newer lem", version));
}

static const field_t root_fields[] = {
    {"version", .read = field_version, .min = 1, .max = INT32_MAX},
    {"name", FIELD(text, scenario_t, name)},
    {"currency", FIELD(text, scenario_t, currency)},
    {"seed", FIELD_IN(amount, scenario_t, seed, 0, 1e15), .unit = 1},
    {.key = "forward_after"},
    {"sample", FIELD_IN(integer, scenario_t, sample, 1, LIMIT_PARTICIPANTS)},
    {"production_ratio", FIELD_IN(number, scenario_t, production_ratio, 0, 1000)},
    {.key = "time"},
    {.key = "series"},
    {.key = "grid"},
    {.key = "tariffs"},
    {.key = "sharing"},
    {.key = "levels"},
    {.key = "plan"},
    {.key = "outlook"},
    {.key = "temperature"},
    {.key = "degree_days"},
    {.key = "events"},
    {.key = "defaults"},
    {.key = "participants"},
};

/* The keys of the sections are known at the root too, but are read with the rules. */
static bool read_root(scenario_t *scenario, const fields_context_t *context)
{
    VEC(field_t) fields = {};
    for (size_t i = 0; i < COUNT(root_fields); i++)
        vec_push(&fields, root_fields[i]);
    vec_each (given, &scenario->sections)
        vec_push(&fields, (field_t){.key = given->section->name});
    vec_push(&fields, (field_t){});
    bool ok = fields_read(fields.at, scenario->document, scenario, context);
    vec_free(&fields);
    return ok;
}

/* The `time` section as it is written. */
typedef struct {
    word_t start, zone, duration;
    int64_t slot_ms, tick_ms, closure_ms;
} time_keys_t;

static const field_t time_fields[] = {
    {"start", FIELD(word, time_keys_t, start)},
    {"zone", FIELD(word, time_keys_t, zone)},
    {"duration", FIELD(word, time_keys_t, duration)},
    {"slot", FIELD_IN(duration, time_keys_t, slot_ms, 1000, 1000. * DAY)},
    {"tick", FIELD_IN(duration, time_keys_t, tick_ms, 10, 1000. * DAY)},
    {"closure", FIELD_IN(duration, time_keys_t, closure_ms, 1, 1000. * DAY)},
    {},
};

static bool read_time(timing_t *time, const node_t *node, const fields_context_t *context)
{
    err_t *err = context->err;
    time_keys_t keys = {
        .zone.text = "UTC", .slot_ms = INT64_C(1000) * 15 * MINUTE, .tick_ms = 15000};
    bool ok = fields_read(time_fields, node, &keys, context);
    *time = (timing_t){
        .zone_name = keys.zone.text,
        .slots = LIMIT_SLOTS,
        .open_ended = !keys.duration.text,
        .slot_ms = keys.slot_ms,
        .tick_ms = keys.tick_ms,
        .closure_ms = keys.closure_ms ? keys.closure_ms : keys.tick_ms / 2,
        .ticks = (int)(keys.slot_ms / keys.tick_ms),
    };
    if (!node || !ok)
        return ok;
    if (time->slot_ms % 1000 != 0 || time->slot_ms % time->tick_ms != 0 ||
        time->ticks > LIMIT_TICKS)
        ok = err_at(err, node->place,
                    "a slot (%gs) must be whole seconds, and 1 to %d whole ticks (%gs)",
                    units_in(time->slot_ms, 1000), LIMIT_TICKS, units_in(time->tick_ms, 1000));
    if (time->closure_ms >= time->tick_ms)
        ok = err_at(err, node->place,
                    "closure is taken from the last tick, so it must be shorter than a tick");
    if (!tzdata_load(keys.zone.text, keys.zone.place, &time->zone, err))
        return false;
    if (keys.start.text &&
        !when_parse_instant(keys.start.text, &time->zone, keys.start.place, &time->start, err))
        return false;
    return timing_read_duration(time, keys.duration, err) && ok;
}

static bool read_series(scenario_t *scenario, const node_t *map, const fields_context_t *context)
{
    if (map && map->kind != NODE_MAP && map->kind != NODE_EMPTY)
        return err_at(context->err, map->place,
                      "series must hold names, such as 'demand: {file: demand.csv, unit: kWh}'");
    bool ok = true;
    node_each (entry, map) {
        series_spec_t *spec = arena_new(context->arena, series_spec_t, 1);
        if (!spec_read(entry, spec, context)) {
            spec->file = nullptr; /* known by name, but not to be loaded */
            ok = false;
        }
        vec_push(&scenario->series, spec);
    }
    return ok;
}

static bool apply_sets(scenario_t *scenario, const texts_t *sets, bool of_participants, err_t *err)
{
    bool ok = true;
    for (size_t i = 0; sets && i < sets->n; i++)
        if ((text_after(sets->at[i], "participants.") != nullptr) == of_participants)
            ok &= document_set(&scenario->arena, scenario->document, sets->at[i], err);
    return ok;
}

static bool inline_participants(scenario_t *scenario, err_t *err)
{
    node_t *node = node_find(scenario->document, "participants");
    if (!node || node->kind != NODE_TEXT)
        return true;
    char *path = files_beside(scenario->path, node->text);
    const node_t *list = records_read(&scenario->arena, path, "name", LIMIT_PARTICIPANTS, err);
    free(path);
    if (list)
        node_assign(node, list);
    return list != nullptr;
}

static bool interpret(scenario_t *scenario, const texts_t *sets, bool whole, err_t *err)
{
    const node_t *root = scenario->document;
    if (!root)
        return false;
    if (root->kind != NODE_MAP && root->kind != NODE_EMPTY)
        return err_at(err, root->place,
                      "this is not a scenario: expected keys such as time, grid and participants");
    scenario->name = "unnamed";
    scenario->currency = "EUR";
    scenario->seed = 1;
    scenario->production_ratio = -1;
    scenario->generation_factor = 1;

    fields_context_t context = {.arena = &scenario->arena, .err = err};
    bool ok = apply_sets(scenario, sets, false, err);
    ok &= read_root(scenario, &context);
    if (!read_time(&scenario->time, node_find(root, "time"), &context) ||
        (whole && !rules_require(root, "time", "start", err))) {
        scenario->time.slots = 0; /* no series can be loaded */
        ok = false;
    }
    context.time = &scenario->time;
    ok &= read_series(scenario, node_find(root, "series"), &context);
    ok &= rules_read(scenario, root, &context);
    ok &= weather_read(scenario, root, &context);
    if (!whole) {
        scenario->time.slots = 1;
        /* book_read looks up who has which tariff. */
        return ok && (!scenario->grid.tariffs.n || (inline_participants(scenario, err) &&
                                                    apply_sets(scenario, sets, true, err)));
    }
    ok &= rules_require_prices(root, err);
    ok &= inline_participants(scenario, err) && apply_sets(scenario, sets, true, err);
    variation_sample(node_find(root, "participants"), scenario->sample);
    ok &= participants_read(scenario, root, &context);
    ok &= events_read(scenario, node_find(root, "events"), ok, &context);
    return price_uses_check_units(scenario, err) && ok;
}

static void begin(scenario_t *scenario, const char *path, section_list_fn *sections)
{
    *scenario = (scenario_t){.last_edit = NONE, .seen_in = -1};
    scenario->path = arena_text(&scenario->arena, path);
    for (const section_t *section; (section = sections(scenario->sections.n));)
        rules_add_section(scenario, section, &scenario->arena);
}

bool scenario_read(scenario_t *scenario, const char *path, const texts_t *sets,
                   section_list_fn *sections, err_t *err)
{
    begin(scenario, path, sections);
    scenario->document = document_read(&scenario->arena, path, err);
    return interpret(scenario, sets, true, err);
}

bool scenario_parse(scenario_t *scenario, const char *text, const char *path, const texts_t *sets,
                    section_list_fn *sections, err_t *err)
{
    begin(scenario, path, sections);
    scenario->document =
        document_parse(&scenario->arena, text, strlen(text), (place_t){scenario->path, 1}, err);
    return interpret(scenario, sets, true, err);
}

bool scenario_read_rules(scenario_t *scenario, const char *path, const texts_t *sets,
                         section_list_fn *sections, err_t *err)
{
    begin(scenario, path ? path : "the rules", sections);
    scenario->document = path ? document_read(&scenario->arena, path, err)
                              : node_new(&scenario->arena, NODE_MAP, (place_t){scenario->path, 0});
    return interpret(scenario, sets, false, err);
}

void scenario_free(scenario_t *scenario)
{
    vec_free(&scenario->time.zone);
    vec_free(&scenario->levels);
    vec_free(&scenario->sections);
    vec_free(&scenario->events);
    vec_free(&scenario->participants);
    vec_free(&scenario->series);
    vec_each (change, &scenario->changes) {
        vec_free(&change->rows);
        vec_free(&change->areas);
    }
    vec_free(&scenario->changes);
    vec_free(&scenario->edits);
    vec_free(&scenario->later_terms);
    map_free(&scenario->participant_names);
    arena_free(&scenario->arena);
    *scenario = (scenario_t){};
}
