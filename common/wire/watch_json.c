#include "common/wire/watch_json.h"

#include "common/base/json.h"

static void put_instant(json_t *json, const char *key, const zone_t *zone, int64_t instant)
{
    json_put(json, key, json_text(calendar_format(zone, CLAMP(instant, 0, INT64_C(1) << 37)).text));
}

json_t *watch_json(const Lem__Watch *watch, const zone_t *zone)
{
    json_t *json = mem_check(json_object());
    json_t *warnings = mem_check(json_array());
    for (size_t i = 0; i < watch->n_warnings; i++) {
        json_t *warning = mem_check(json_object());
        json_put(warning, "kind", json_disarmed(watch->warnings[i]->kind));
        json_put(warning, "text", json_disarmed(watch->warnings[i]->text));
        json_push(warnings, warning);
    }
    json_put(json, "warnings", warnings);
    if (watch->has_ends)
        put_instant(json, "ends", zone, watch->ends);
    json_put(json, "ends_with_series", json_boolean(watch->ends_with_series));
    if (watch->has_prices_known_until) {
        put_instant(json, "prices_known_until", zone, watch->prices_known_until);
        json_put(json, "prices_left_seconds", json_integer(watch->prices_left_seconds));
    }
    json_put(json, "estimated_slots", json_integer(watch->estimated_slots));
    json_t *silent = mem_check(json_array());
    for (size_t i = 0; i < watch->n_silent_meters; i++)
        json_push(silent, json_disarmed(watch->silent_meters[i]));
    json_put(json, "silent_meter_count", json_integer((json_int_t)watch->n_silent_meters));
    json_put(json, "silent_meters", silent);
    if (watch->has_disk_free_bytes)
        json_put(json, "disk_free_bytes", json_integer((json_int_t)watch->disk_free_bytes));
    if (watch->has_disk_left_seconds)
        json_put(json, "disk_left_seconds", json_integer(watch->disk_left_seconds));
    if (watch->has_certificate_expires) {
        put_instant(json, "certificate_expires", zone, watch->certificate_expires);
        json_put(json, "certificate_left_seconds", json_integer(watch->certificate_left_seconds));
    }
    return json;
}
