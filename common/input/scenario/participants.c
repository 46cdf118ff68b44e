/* The participants of a scenario. */

#include <math.h>

#include "common/base/text.h"
#include "common/input/scenario/sections.h"

#define LARGEST_SCALE 1e6

#define DEVICE_FIELDS(key, device)                                                                 \
    {key, FIELD_IN(powers, participant_spec_t, device.real, 0, LIMIT_ENERGY_KWH)},                 \
        {key "_scale", FIELD_IN(number, participant_spec_t, device.scale, 0, LARGEST_SCALE)},      \
    {                                                                                              \
        key "_forecast",                                                                           \
            FIELD_IN(powers, participant_spec_t, device.forecast, 0, LIMIT_ENERGY_KWH)             \
    }

static const field_t participant_fields[] = {
    {"name", FIELD(name, participant_spec_t, name)},
    {"area", FIELD(path, participant_spec_t, area)},
    {"active", FIELD(flag, participant_spec_t, active)},
    {"type", FIELD(text, participant_spec_t, type)},
    {"tags", FIELD(words, participant_spec_t, tags)},
    {"prefers", FIELD(words, participant_spec_t, prefers)},
    {"latitude", FIELD_IN(number, participant_spec_t, latitude, -90, 90)},
    {"longitude", FIELD_IN(number, participant_spec_t, longitude, -180, 180)},
    DEVICE_FIELDS("load", load),
    DEVICE_FIELDS("pv", pv),
    DEVICE_FIELDS("wind", wind),
    {"battery_kwh", FIELD_ENERGY(participant_spec_t, battery.capacity)},
    {"battery_kw", FIELD_ENERGY(participant_spec_t, battery.power)},
    {"battery_efficiency", FIELD_RATIO(participant_spec_t, battery.efficiency, 0.01, 1)},
    {"battery_min_soc", FIELD_RATIO(participant_spec_t, battery.min_soc, 0, 1)},
    {"battery_soc", FIELD_RATIO(participant_spec_t, battery.soc, 0, 1)},
    {"ev_kwh", FIELD_ENERGY(participant_spec_t, ev.capacity)},
    {"ev_kw", FIELD_ENERGY(participant_spec_t, ev.power)},
    {"ev_efficiency", FIELD_RATIO(participant_spec_t, ev.efficiency, 0.01, 1)},
    {"ev_min_soc", FIELD_RATIO(participant_spec_t, ev.min_soc, 0, 1)},
    {"ev_arrival_soc", FIELD_RATIO(participant_spec_t, ev.arrival_soc, 0, 1)},
    {"ev_departure_soc", FIELD_RATIO(participant_spec_t, ev.departure_soc, 0, 1)},
    {"ev_midnight_soc", FIELD_RATIO(participant_spec_t, ev.midnight_soc, 0, 1)},
    {"ev_v2g", FIELD(flag, participant_spec_t, ev.v2g)},
    {"ev_habit", FIELD_CHOICE(participant_spec_t, ev.habit, vehicle_habit_names)},
    {"ev_arrive", FIELD(clock, participant_spec_t, ev.weekday.arrive)},
    {"ev_depart", FIELD(clock, participant_spec_t, ev.weekday.depart)},
    {"ev_weekend_arrive", FIELD(clock, participant_spec_t, ev.weekend.arrive), .min = EV_NEVER},
    {"ev_weekend_depart", FIELD(clock, participant_spec_t, ev.weekend.depart)},
    {"ev_spread", FIELD_IN(duration, participant_spec_t, ev.spread_ms, 0, 6000. * HOUR)},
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
    {0},
};

static const participant_spec_t built_in_defaults = {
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
    .battery = {.power = UNSET,
                .efficiency = RATIO_ONE * 95 / 100,
                .min_soc = RATIO_ONE / 10,
                .soc = UNSET},
    .ev = {.power = UNSET,
           .efficiency = RATIO_ONE * 95 / 100,
           .min_soc = UNSET,
           .arrival_soc = RATIO_ONE * 3 / 10,
           .departure_soc = RATIO_ONE,
           .midnight_soc = UNSET,
           .habit = -1,
           .weekday = {UNSET, UNSET},
           .weekend = {UNSET, UNSET},
           .spread_ms = UNSET},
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

static bool finish_battery(participant_spec_t *spec, const fields_context_t *context)
{
    battery_spec_t *battery = &spec->battery;
    if (battery->capacity == 0) {
        *battery = (battery_spec_t){.efficiency = RATIO_ONE};
        return true;
    }
    add_tag(spec, "battery", context->arena);
    if (battery->soc == UNSET)
        battery->soc = battery->min_soc;
    if (battery->power == UNSET)
        return err_at(context->err, spec->place, "%s has battery_kwh, and so needs battery_kw",
                      spec->name);
    if (battery->soc < battery->min_soc)
        return err_at(context->err, spec->place, "%s: battery_soc is below battery_min_soc",
                      spec->name);
    return true;
}

/* Checks what no single key shows, and fills in what follows from the keys. */
static bool finish(const scenario_t *scenario, participant_spec_t *spec,
                   const fields_context_t *context)
{
    if (spec->pv.real.given)
        add_tag(spec, "pv", context->arena);
    if (spec->wind.real.given)
        add_tag(spec, "wind", context->arena);
    bool ok = finish_battery(spec, context);
    if (spec->ev.capacity > 0) {
        add_tag(spec, "ev", context->arena);
        ok &= vehicle_finish(spec, context->err);
    }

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

bool participants_read(scenario_t *scenario, const node_t *root, const fields_context_t *context)
{
    participant_spec_t defaults = built_in_defaults;
    bool ok = fields_read(participant_fields, node_find(root, "defaults"), &defaults, context);
    defaults.name = NULL;

    const node_t *list = node_find(root, "participants");
    if (list && list->kind == NODE_MAP)
        return err_at(context->err, list->place,
                      "participants must be a list, or the name of a CSV file");
    node_each (item, list) {
        if (scenario->participants.n == LIMIT_PARTICIPANTS)
            return err_at(context->err, item->place, "more than %d participants",
                          LIMIT_PARTICIPANTS);
        participant_spec_t spec = defaults;
        spec.place = item->place;
        spec.row = item;
        ok &= fields_read(participant_fields, item, &spec, context);
        if (!spec.name) {
            ok = false;
            fields_require(item, "name", "a participant", context->err);
            continue;
        }
        ok &= finish(scenario, &spec, context);
        uint32_t twin = map_get(&scenario->participant_names, spec.name);
        if (twin != NONE) {
            ok = err_at(context->err, item->place,
                        "the participant '%s' is listed twice, first in line %d", spec.name,
                        scenario->participants.at[twin].place.line);
            continue;
        }
        map_put(&scenario->participant_names, spec.name, (uint32_t)scenario->participants.n);
        vec_push(&scenario->participants, spec);
    }
    return ok;
}
