#include "server/dashboard/status.h"

#include "common/base/json.h"
#include "common/wire/watch_json.h"
#include "server/exchange/depth.h"

enum { MOST_AREAS = 500, MOST_OUTLOOKS = 6 };

static json_t *clock_json(const hub_t *hub, const timing_t *time)
{
    const pace_t *pace = &hub_clock(hub)->pace;
    const clock_status_t *clock = hub_clock(hub);
    const opening_t *opening = exchange_opening(hub_exchange(hub));
    moment_t now = exchange_now(hub_exchange(hub));
    const char *phase = now.phase == PHASE_OVER      ? "over"
                        : now.slot < 0               ? "waiting"
                        : !opening->trading          ? "settling"
                        : now.phase == PHASE_TRADING ? "trading"
                                                     : "closing";
    json_t *json = mem_check(json_object());
    json_put(json, "kind", json_text(pace_kind_names[pace->kind]));
    json_put(json, "speed", json_real(pace->speed));
    json_put(json, "zone", json_text(time->zone_name));
    json_put(json, "phase", json_text(phase));
    json_put(json, "paused", json_boolean(clock->paused));
    if (clock->ticks) {
        json_put(json, "late_seconds", json_amount((int64_t)clock->last_late_ms, 1000));
        json_put(json, "max_late_seconds", json_amount((int64_t)clock->max_late_ms, 1000));
    }
    json_put(json, "slot_number", json_integer(now.slot));
    json_put(json, "slots", time->slots == LIMIT_SLOTS ? json_null() : json_integer(time->slots));
    json_put(json, "tick", json_integer(now.tick));
    json_put(json, "ticks", json_integer(time->ticks));
    if (now.slot >= 0 && opening->trading) {
        json_put(json, "slot", json_text(calendar_format(&time->zone, opening->start).text));
        json_put(json, "import_price", json_amount(opening->import_price, CT_PER_KWH));
        json_put(json, "export_price", json_amount(opening->export_price, CT_PER_KWH));
    }
    return json;
}

static json_t *depth_json(const depth_t *depth)
{
    json_t *json = mem_check(json_object());
    json_put(json, "orders", json_integer(depth->orders));
    json_put(json, "energy_kwh", json_amount(depth->energy, KWH));
    if (depth->orders)
        json_put(json, "best_limit", json_amount(depth->best, CT_PER_KWH));
    return json;
}

static json_t *area_json(size_t id, const area_t *area, const level_t *level,
                         const area_depth_t *depth)
{
    json_t *json = mem_check(json_object());
    json_put(json, "id", json_integer((json_int_t)id));
    json_put(json, "area", json_text(area->path));
    json_put(json, "level", json_text(level->name.text));
    json_put(json, "participant_count", json_integer(depth->participants));
    json_put(json, "mechanism",
             json_text(depth->mechanism ? depth->mechanism : level->mechanism.text));
    if (depth->mechanism)
        json_put(json, "fee", json_amount(depth->fee, CT_PER_KWH));
    json_put(json, "islanded", json_boolean(depth->islanded));
    json_put(json, "bids", depth_json(&depth->sides[SIDE_BID]));
    json_put(json, "offers", depth_json(&depth->sides[SIDE_OFFER]));
    return json;
}

/* The innermost level that is shown: levels are shown whole, from the top, while they fit. */
static int innermost_shown(const areas_t *areas)
{
    size_t within[LIMIT_LEVELS] = {};
    for (size_t i = 0; i < areas->n; i++)
        within[areas->at[i].level]++;
    int level = areas->at[ROOT_AREA].level;
    for (size_t shown = 1; level > 0 && shown + within[level - 1] <= MOST_AREAS;)
        shown += within[--level];
    return level;
}

static void put_areas(json_t *state, const exchange_t *exchange, const scenario_t *scenario)
{
    const areas_t *areas = exchange_areas(exchange);
    area_depth_t *depths = depth_by_area(exchange);
    int innermost = innermost_shown(areas);
    json_t *all = mem_check(json_array());
    for (size_t i = 0; i < areas->n; i++) {
        const area_t *area = &areas->at[i];
        if (area->level >= innermost)
            json_push(all, area_json(i, area, &scenario->levels.at[area->level], &depths[i]));
    }
    json_put(state, "area_count", json_integer((json_int_t)areas->n));
    json_put(state, "areas", all);
    free(depths);
}

static json_t *nets_json(const char *area, const announcement_t *sums)
{
    json_t *nets = mem_check(json_array());
    for (size_t t = 0; t < sums->n; t++)
        json_push(nets, json_amount(sums->nets[t], KWH));
    return mem_check(json_pack("{so so}", "area", json_text(area), "net_kwh", nets));
}

/* It has just what the participants are told. */
static void put_outlook(json_t *state, const exchange_t *exchange, const timing_t *time)
{
    const areas_t *areas = exchange_areas(exchange);
    json_t *all = mem_check(json_array()), *slots = mem_check(json_array());
    for (uint32_t i = 0; i < areas->n && json_array_size(all) < MOST_OUTLOOKS; i++) {
        const announcement_t *sums = &exchange_outlook(exchange, i)->sums;
        if (sums->n)
            json_push(all, nets_json(areas->at[i].path, sums));
        for (size_t t = json_array_size(slots); t < sums->n; t++) {
            int64_t start = timing_slot_start(time, sums->first + (int64_t)t);
            json_push(slots, json_text(calendar_format(&time->zone, start).text));
        }
    }
    if (json_array_size(all))
        json_put(
            state, "outlook",
            mem_check(json_pack("{sI sO sO}", "slot_seconds", (json_int_t)(time->slot_ms / 1000),
                                "slots", slots, "areas", all)));
    json_decref(all);
    json_decref(slots);
}

static json_t *connections_json(const hub_t *hub)
{
    json_int_t counts[ROLE_DAEMON] = {};
    const peers_t *peers = hub_connections(hub);
    for (size_t i = 0; i < peers_count(peers); i++) {
        role_t role = peer_identity(peers_at(peers, i))->role;
        if (role < ROLE_DAEMON)
            counts[role]++;
    }
    json_t *json = mem_check(json_object());
    for (size_t role = 0; role < COUNT(counts); role++)
        json_put(json, role_names[role], json_integer(counts[role]));
    return json;
}

status_t *status_take(const hub_t *hub)
{
    const scenario_t *scenario = hub_scenario(hub);
    status_t *status = mem_new(status_t, 1);
    status->state = mem_check(json_object());
    json_put(status->state, "clock", clock_json(hub, &scenario->time));
    put_areas(status->state, hub_exchange(hub), exchange_rules(hub_exchange(hub)));
    put_outlook(status->state, hub_exchange(hub), &scenario->time);
    arena_t arena = {};
    json_put(status->state, "watch",
             watch_json(watch_describe(hub_watch(hub), &arena), &scenario->time.zone));
    arena_free(&arena);
    json_put(status->state, "connections", connections_json(hub));

    vec_reserve(&status->participants, scenario->participants.n);
    int32_t next = exchange_now(hub_exchange(hub)).slot + 1;
    for (uint32_t i = 0; i < scenario->participants.n; i++) {
        if (!membership_has(exchange_membership(hub_exchange(hub), i), next))
            continue;
        bool connected = hub_is_connected(hub, i);
        status->connected += connected;
        vec_push(&status->participants,
                 (participant_status_t){scenario->participants.at[i].name, connected});
    }
    return status;
}

void status_free(status_t *status)
{
    if (!status)
        return;
    json_decref(status->state);
    vec_free(&status->participants);
    free(status);
}
