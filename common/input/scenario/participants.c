/* The participants of a scenario. */

#include <math.h>

#include "common/base/text.h"
#include "common/input/scenario/sections.h"

#define LARGEST_SCALE 1e6

#define DEVICE_FIELDS(key, device)                                                                 \
    {key, FIELD_IN(powers, member_t, device.real, 0, LIMIT_ENERGY_KWH)},                           \
        {key "_scale", FIELD_IN(number, member_t, device.scale, 0, LARGEST_SCALE)},                \
    {                                                                                              \
        key "_forecast", FIELD_IN(powers, member_t, device.forecast, 0, LIMIT_ENERGY_KWH)          \
    }

static const field_t member_fields[] = {
    {"name", FIELD(name, member_t, name)},
    {"area", FIELD(path, member_t, area)},
    {"active", FIELD(flag, member_t, active)},
    {"type", FIELD(text, member_t, type)},
    {"tags", FIELD(words, member_t, tags)},
    {"prefers", FIELD(words, member_t, prefers)},
    {"latitude", FIELD_IN(number, member_t, latitude, -90, 90)},
    {"longitude", FIELD_IN(number, member_t, longitude, -180, 180)},
    DEVICE_FIELDS("load", load),
    DEVICE_FIELDS("pv", pv),
    DEVICE_FIELDS("wind", wind),
    {"battery_kwh", FIELD_ENERGY(member_t, battery.capacity)},
    {"battery_kw", FIELD_ENERGY(member_t, battery.power)},
    {"battery_efficiency", FIELD_RATIO(member_t, battery.efficiency, 0.01, 1)},
    {"battery_min_soc", FIELD_RATIO(member_t, battery.min_soc, 0, 1)},
    {"battery_soc", FIELD_RATIO(member_t, battery.soc, 0, 1)},
    {"ev_kwh", FIELD_ENERGY(member_t, ev.capacity)},
    {"ev_kw", FIELD_ENERGY(member_t, ev.power)},
    {"ev_efficiency", FIELD_RATIO(member_t, ev.efficiency, 0.01, 1)},
    {"ev_min_soc", FIELD_RATIO(member_t, ev.min_soc, 0, 1)},
    {"ev_arrival_soc", FIELD_RATIO(member_t, ev.arrival_soc, 0, 1)},
    {"ev_departure_soc", FIELD_RATIO(member_t, ev.departure_soc, 0, 1)},
    {"ev_midnight_soc", FIELD_RATIO(member_t, ev.midnight_soc, 0, 1)},
    {"ev_v2g", FIELD(flag, member_t, ev.v2g)},
    {"ev_habit", FIELD_CHOICE(member_t, ev.habit, vehicle_habit_names)},
    {"ev_arrive", FIELD(clock, member_t, ev.weekday.arrive)},
    {"ev_depart", FIELD(clock, member_t, ev.weekday.depart)},
    {"ev_weekend_arrive", FIELD(clock, member_t, ev.weekend.arrive), .min = EV_NEVER},
    {"ev_weekend_depart", FIELD(clock, member_t, ev.weekend.depart)},
    {"ev_spread", FIELD_IN(duration, member_t, ev.spread_ms, 0, 6000. * HOUR)},
    {"strategy", FIELD(word, member_t, strategy)},
    {"update", FIELD_IN(duration, member_t, update_ms, 1, 1000. * DAY)},
    {"flexibility", FIELD_RATIO(member_t, flexibility, 0, 1)},
    {"scenarios", FIELD_IN(integer, member_t, scenarios, 1, LIMIT_SCENARIOS)},
    {"buy_from", FIELD_PRICE(member_t, buy.from)},
    {"buy_to", FIELD_PRICE(member_t, buy.to)},
    {"sell_from", FIELD_PRICE(member_t, sell.from)},
    {"sell_to", FIELD_PRICE(member_t, sell.to)},
    {"storage_buy_from", FIELD_PRICE(member_t, storage_buy.from)},
    {"storage_buy_to", FIELD_PRICE(member_t, storage_buy.to)},
    {"storage_sell_from", FIELD_PRICE(member_t, storage_sell.from)},
    {"storage_sell_to", FIELD_PRICE(member_t, storage_sell.to)},
    {0},
};

static const member_t built_in_defaults = {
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

size_t members_path_depth(const char *path)
{
    size_t depth = *path != '\0';
    for (; *path; path++)
        depth += *path == '/';
    return depth;
}

static void add_tag(member_t *member, const char *tag, arena_t *arena)
{
    char *tags = text_format("%s%s%s", member->tags, *member->tags ? " " : "", tag);
    member->tags = arena_text(arena, tags);
    free(tags);
}

static bool finish_battery(member_t *member, const fields_context_t *context)
{
    battery_spec_t *battery = &member->battery;
    if (battery->capacity == 0) {
        *battery = (battery_spec_t){.efficiency = RATIO_ONE};
        return true;
    }
    add_tag(member, "battery", context->arena);
    if (battery->soc == UNSET)
        battery->soc = battery->min_soc;
    if (battery->power == UNSET)
        return err_at(context->err, member->place, "%s has battery_kwh, and so needs battery_kw",
                      member->name);
    if (battery->soc < battery->min_soc)
        return err_at(context->err, member->place, "%s: battery_soc is below battery_min_soc",
                      member->name);
    return true;
}

/* Checks what no single key shows, and fills in what follows from the keys. */
static bool finish(const scenario_t *scenario, member_t *member, const fields_context_t *context)
{
    if (member->pv.real.given)
        add_tag(member, "pv", context->arena);
    if (member->wind.real.given)
        add_tag(member, "wind", context->arena);
    bool ok = finish_battery(member, context);
    if (member->ev.capacity > 0) {
        add_tag(member, "ev", context->arena);
        ok &= vehicle_finish(member, context->err);
    }

    member->located = !isnan(member->latitude) && !isnan(member->longitude);
    if (isnan(member->latitude) != isnan(member->longitude))
        ok = err_at(context->err, member->place, "%s needs both latitude and longitude, or neither",
                    member->name);
    size_t depth = members_path_depth(member->area);
    if (depth >= scenario->levels.n) {
        ok = err_at(context->err, member->place,
                    "the area '%s' needs %zu levels, counting the root, but 'levels' has %zu",
                    member->area, depth + 1, scenario->levels.n);
        member->area = ""; /* the checks that follow build the tree of areas */
    }
    return ok;
}

bool members_read(scenario_t *scenario, const node_t *root, const fields_context_t *context)
{
    member_t defaults = built_in_defaults;
    bool ok = fields_read(member_fields, node_find(root, "defaults"), &defaults, context);
    defaults.name = NULL;

    const node_t *list = node_find(root, "participants");
    if (list && list->kind == NODE_MAP)
        return err_at(context->err, list->place,
                      "participants must be a list, or the name of a CSV file");
    node_each (item, list) {
        if (scenario->members.n == LIMIT_PARTICIPANTS)
            return err_at(context->err, item->place, "more than %d participants",
                          LIMIT_PARTICIPANTS);
        member_t member = defaults;
        member.place = item->place;
        member.row = item;
        ok &= fields_read(member_fields, item, &member, context);
        if (!member.name) {
            ok = false;
            fields_require(item, "name", "a participant", context->err);
            continue;
        }
        ok &= finish(scenario, &member, context);
        uint32_t twin = map_get(&scenario->member_names, member.name);
        if (twin != NONE) {
            ok = err_at(context->err, item->place,
                        "the participant '%s' is listed twice, first in line %d", member.name,
                        scenario->members.at[twin].place.line);
            continue;
        }
        map_put(&scenario->member_names, member.name, (uint32_t)scenario->members.n);
        vec_push(&scenario->members, member);
    }
    return ok;
}
