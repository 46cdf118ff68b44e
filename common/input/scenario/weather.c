/* The scenario's outdoor temperature, and the degree days that spread a year's heat by it. */

#include "common/input/scenario/sections.h"
#include "common/input/series/series.h"
#include "common/model/heating.h"

enum { COLDEST = -90, HOTTEST = 70, YEAR_HOURS = 365 * 24 };

/* So many hours make a year, though a file may lack a few. */
enum { ENOUGH_HOURS = YEAR_HOURS * 95 / 100 };

static bool is_given(const node_t *node)
{
    return node && node->kind != NODE_EMPTY;
}

bool weather_read(scenario_t *scenario, const node_t *root, const fields_context_t *context)
{
    static const field_t temperature_field = {"temperature", .min = COLDEST, .max = HOTTEST};
    static const field_t days_field = {"degree_days", .min = 0, .max = 30000};
    node_t *temperature = node_find(root, temperature_field.key);
    node_t *days = node_find(root, days_field.key);
    if (!is_given(temperature))
        return !is_given(days) ||
               err_at(context->err, days->place, "degree_days needs a temperature");
    weather_t *weather = scenario->weather = arena_new(context->arena, weather_t, 1);
    weather->degree_days = -1;
    temperature->is_number = true;
    bool ok = fields_read_profile(&temperature_field, temperature, DEGREE, &weather->temperature,
                                  context);
    if (!weather->temperature.source.text)
        weather->degree_days =
            365 * heating_degrees(units_in(weather->temperature.constant, DEGREE));
    if (!is_given(days))
        return ok;
    days->is_number = true;
    return field_number(&days_field, days, &weather->degree_days, context) && ok;
}

static bool check_range(const scenario_t *scenario, err_t *err)
{
    const profile_t *temperature = &scenario->weather->temperature;
    for (int32_t slot = temperature->first; slot < temperature->end; slot++) {
        int64_t value = profile_value(temperature, slot);
        if (value != UNSET && (value < COLDEST * DEGREE || value > HOTTEST * DEGREE))
            return err_at(
                err, temperature->source.place,
                "the temperature is %s °C at %s; is the unit of its series right?",
                units_format(value, DEGREE).text,
                calendar_format(&scenario->time.zone, timing_slot_start(&scenario->time, slot))
                    .text);
    }
    return true;
}

static double degree_days_of(const int64_t *hours)
{
    double sum = 0;
    int known = 0;
    for (int hour = 0; hour < YEAR_HOURS; hour++) {
        if (hours[hour] != UNSET) {
            sum += heating_degrees(units_in(hours[hour], DEGREE));
            known++;
        }
    }
    return known >= ENOUGH_HOURS ? 365 * sum / known : HEATING_USUAL_DEGREE_DAYS;
}

/* They are those of the file's first year, wherever the run lies, so that all runs on one file have
 * the same house. */
static bool read_first_year(const scenario_t *scenario, const series_spec_t *series,
                            const char *path, err_t *err)
{
    word_t column = scenario->weather->temperature.source;
    column.text = strchr(column.text, ':') + 1;
    int64_t from = 0, to = 0;
    if (!series_temperature_extent(series, path, &scenario->time, column, &from, &to, err))
        return false;
    if (from < to && to - from < (int64_t)ENOUGH_HOURS * HOUR) {
        scenario->weather->degree_days = HEATING_USUAL_DEGREE_DAYS;
        return true;
    }
    timing_t year = {.start = from < to ? from : scenario->time.start,
                     .zone_name = scenario->time.zone_name,
                     .zone = scenario->time.zone,
                     .slots = YEAR_HOURS,
                     .slot_ms = INT64_C(1000) * HOUR};
    series_column_t hours = {column.text, true, column.place, .in_part = true,
                             .is_temperature = true};
    arena_t arena = {};
    bool ok = series_load(series, path, &year, &hours, 1, &arena, err);
    if (ok)
        scenario->weather->degree_days = degree_days_of(hours.values);
    arena_free(&arena);
    return ok;
}

bool weather_finish(const scenario_t *scenario, const series_spec_t *series, const char *path,
                    err_t *err)
{
    return check_range(scenario, err) &&
           (scenario->weather->degree_days >= 0 || read_first_year(scenario, series, path, err));
}
