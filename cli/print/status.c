#include "cli/print/status.h"

#include <inttypes.h>

#include "common/base/json.h"
#include "common/base/tabular.h"
#include "common/base/text.h"
#include "common/input/time/tzdata.h"
#include "common/wire/watch_json.h"

/* On a terminal; JSON has them all. */
enum { MOST_ROWS = 40, MOST_NAMES = 10 };

/* UTC if this machine does not know it. The caller frees it. */
static zone_t zone_of(const Lem__Market *market)
{
    zone_t zone = {};
    err_t unknown = {};
    tzdata_load(market->zone ? market->zone : "UTC", (place_t){}, &zone, &unknown);
    err_clear(&unknown);
    return zone;
}

timing_t status_timing(const Lem__Market *market)
{
    return (timing_t){.start = CLAMP(market->start, 0, INT64_C(1) << 37),
                      .zone_name = market->zone ? market->zone : "UTC",
                      .zone = zone_of(market),
                      .slots = (int32_t)CLAMP(market->slots, 1, LIMIT_SLOTS),
                      .slot_ms = MAX(1000, market->slot_ms)};
}

stamp_t status_slot_start(const Lem__Market *market, int64_t slot)
{
    timing_t time = status_timing(market);
    stamp_t stamp =
        calendar_format(&time.zone, CLAMP(timing_slot_start(&time, slot), 0, INT64_C(1) << 37));
    vec_free(&time.zone);
    return stamp;
}

static json_t *describe_connection(const Lem__Connection *connection)
{
    json_t *json = mem_check(json_object());
    json_put(json, "role", json_disarmed(connection->role));
    json_put(json, "name", json_disarmed(connection->name));
    json_put(json, "address", json_disarmed(connection->address));
    json_put(json, "seats", json_integer(connection->seats));
    json_put(
        json, "expires",
        json_text(
            calendar_format(&(zone_t){}, CLAMP(connection->expires, 0, INT64_C(1) << 37)).text));
    return json;
}

static json_t *describe_pending(const Lem__Market *market, const Lem__Status *status)
{
    json_t *all = mem_check(json_array());
    for (size_t i = 0; i < status->n_pending; i++) {
        const Lem__Pending *pending = status->pending[i];
        json_t *json = mem_check(json_object());
        json_put(json, "slot", json_text(status_slot_start(market, pending->from_slot).text));
        json_put(json, "key", json_disarmed(pending->key));
        json_put(json, "value", json_disarmed(pending->value));
        json_push(all, json);
    }
    return all;
}

static json_t *describe_status(const Lem__Market *market, const Lem__Status *status)
{
    json_t *json = mem_check(json_object());
    json_put(json, "name", json_disarmed(market->name));
    json_put(json, "clock", json_disarmed(status->clock));
    if (text_equal(json_text_at(json, "clock"), "speed"))
        json_put(json, "speed", json_real(status->speed > 0 ? MIN(status->speed, 1e300) : 0));
    json_put(json, "paused", json_boolean(status->paused));
    json_put(json, "phase", json_disarmed(status->phase));
    json_put(json, "slot", json_text(status_slot_start(market, MAX(0, status->slot)).text));
    json_put(json, "slot_number", json_integer(status->slot));
    json_put(json, "tick", json_integer(status->tick));
    if (status->ticks) {
        json_put(json, "timed_ticks", json_integer((json_int_t)status->ticks));
        json_put(json, "last_late_ms", json_integer((json_int_t)status->last_late_ms));
        json_put(json, "mean_late_ms", json_integer((json_int_t)status->mean_late_ms));
        json_put(json, "max_late_ms", json_integer((json_int_t)status->max_late_ms));
    }
    json_put(json, "participant_count", json_integer(status->participants));
    json_put(json, "connected_count",
             json_integer((json_int_t)status->participants - (json_int_t)status->n_absent));
    json_t *absent = mem_check(json_array());
    for (size_t i = 0; i < status->n_absent; i++)
        json_push(absent, json_disarmed(status->absent[i]));
    json_put(json, "absent", absent);
    json_t *connections = mem_check(json_array());
    for (size_t i = 0; i < status->n_connections; i++)
        json_push(connections, describe_connection(status->connections[i]));
    json_put(json, "connections", connections);
    json_put(json, "pending", describe_pending(market, status));
    if (status->watch) {
        zone_t zone = zone_of(market);
        json_put(json, "watch", watch_json(status->watch, &zone));
        vec_free(&zone);
    }
    return json;
}

static void print_clock(const json_t *json, const Lem__Status *status)
{
    printf("%s\n  clock         %s", json_text_at(json, "name"), json_text_at(json, "clock"));
    if (json_object_get(json, "speed"))
        printf(" %g", status->speed);
    printf("%s\n", status->paused ? ", PAUSED" : "");
    if (status->slot < 0)
        printf("  now           waiting to open the slot of %s\n", json_text_at(json, "slot"));
    else
        printf("  now           %s, in tick %u of slot %d, for delivery at %s\n",
               json_text_at(json, "phase"), status->tick, status->slot, json_text_at(json, "slot"));
    if (status->ticks)
        printf("  ticks late    last %" PRIu64 " ms, mean %" PRIu64 " ms, most %" PRIu64
               " ms, of %" PRIu64 "\n",
               status->last_late_ms, status->mean_late_ms, status->max_late_ms, status->ticks);
}

static void print_watch(const json_t *watch)
{
    if (!watch)
        return;
    if (json_text_at(watch, "ends"))
        printf("  ends          %s%s\n", json_text_at(watch, "ends"),
               json_is_true(json_object_get(watch, "ends_with_series"))
                   ? ", with its prices, unless they grow"
                   : "");
    else
        printf("  ends          with 'lem ctl end'\n");
    if (json_text_at(watch, "prices_known_until"))
        printf("  prices        known until %s\n", json_text_at(watch, "prices_known_until"));
    if (json_object_get(watch, "disk_free_bytes"))
        printf("  disk          %.1f GB free\n", json_number_at(watch, "disk_free_bytes") / 1e9);
    const json_t *warnings = json_object_get(watch, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        printf("  WARNING       %s\n", json_text_at(json_array_get(warnings, i), "text"));
}

static void print_pending(const json_t *all)
{
    for (size_t i = 0; i < MIN(json_array_size(all), MOST_NAMES); i++) {
        const json_t *pending = json_array_get(all, i);
        printf("  %-12s  from %s, %s: %s\n", i ? "" : "to come", json_text_at(pending, "slot"),
               json_text_at(pending, "key"), json_text_at(pending, "value"));
    }
    if (json_array_size(all) > MOST_NAMES)
        printf("  %-12s  and more, which --json lists\n", "");
}

static void print_peers(json_t *json, const Lem__Status *status)
{
    static const column_t columns[] = {{"role", "role"},       {"name", "name"},
                                       {"seats", "seats"},     {"address", "from"},
                                       {"expires", "expires"}, {}};
    printf("  participants  %.0f of %u connected\n", json_number_at(json, "connected_count"),
           status->participants);
    for (size_t i = 0; i < MIN(status->n_absent, MOST_NAMES); i++)
        printf("%s%s", i ? ", " : "  absent        ",
               json_string_value(json_array_get(json_object_get(json, "absent"), i)));
    if (status->n_absent > MOST_NAMES)
        printf(" and %zu more", status->n_absent - MOST_NAMES);
    printf(status->n_absent ? "\n\n" : "\n");
    json_t *connections = json_object_get(json, "connections");
    while (json_array_size(connections) > MOST_ROWS)
        json_array_remove(connections, json_array_size(connections) - 1);
    tabular_print(columns, connections);
    if (status->n_connections > MOST_ROWS)
        printf("  and %zu more; --json lists all\n", status->n_connections - MOST_ROWS);
}

void status_print(const Lem__Market *market, const Lem__Status *status, bool json)
{
    json_t *described = describe_status(market, status);
    if (json) {
        json_print(described);
        return;
    }
    print_clock(described, status);
    print_watch(json_object_get(described, "watch"));
    print_pending(json_object_get(described, "pending"));
    print_peers(described, status);
    json_decref(described);
}

static json_t *describe_area(const Lem__Flows *flows, const Lem__AreaFlow *area, bool json)
{
    json_t *row = mem_check(json_object());
    json_put(row, "area", json_disarmed(json || (area->area && *area->area) ? area->area : "/"));
    json_put(row, "level", json_disarmed(area->level));
    json_put(row, "fee", json_amount(area->fee, CT_PER_KWH));
    json_put(row, "island",
             json ? json_boolean(area->island) : json_text(area->island ? "yes" : "no"));
    if (flows->has_traded_slot) {
        json_put(row, "traded_within_kwh", json_amount(area->traded_within, KWH));
        json_put(row, "traded_in_kwh", json_amount(area->traded_in, KWH));
        json_put(row, "traded_out_kwh", json_amount(area->traded_out, KWH));
    }
    if (flows->has_metered_slot)
        json_put(row, "metered_kwh", json_amount(area->metered, KWH));
    return row;
}

void status_print_flows(const Lem__Market *market, const Lem__Flows *flows, bool json)
{
    static const column_t columns[] = {
        {"area", "area"},
        {"level", "level"},
        {"fee", "fee ct/kWh", 2},
        {"island", "island"},
        {"traded_within_kwh", "within kWh", 3},
        {"traded_in_kwh", "in kWh", 3},
        {"traded_out_kwh", "out kWh", 3},
        {"metered_kwh", "metered kWh", 3},
        {},
    };
    stamp_t traded = status_slot_start(market, flows->traded_slot);
    stamp_t metered = status_slot_start(market, flows->metered_slot);
    json_t *result = mem_check(json_object());
    json_t *areas = mem_check(json_array());
    if (flows->has_traded_slot)
        json_put(result, "traded_slot", json_text(traded.text));
    if (flows->has_metered_slot)
        json_put(result, "metered_slot", json_text(metered.text));
    for (size_t i = 0; i < flows->n_areas; i++)
        json_push(areas, describe_area(flows, flows->areas[i], json));
    json_put(result, "areas", areas);
    if (json) {
        json_print(result);
        return;
    }
    printf("Traded for %s, metered in %s:\n\n",
           flows->has_traded_slot ? traded.text : "no slot yet",
           flows->has_metered_slot ? metered.text : "no slot yet");
    tabular_print(columns, areas);
    json_decref(result);
}
