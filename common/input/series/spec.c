#include "common/input/series/spec.h"

#include "common/input/container/container.h"
#include "common/input/legend/legend.h"
#include "common/input/time/tzdata.h"

const char *const spec_stamp_words[] = {"auto", "start", "end", nullptr};
const char *const spec_gaps_words[] = {"error", "interpolate", "previous", "zero", nullptr};
const char *const spec_shape_words[] = {"auto", "columns", "long", "days", nullptr};
const char *const spec_dates_words[] = {"auto", "day-first", "month-first", nullptr};
const char *const spec_decimal_words[] = {"auto", "point", "comma", nullptr};
const char *const spec_separator_words[] = {"auto", "comma", "semicolon", "tab", "bar", nullptr};

static bool field_unit(const field_t *field, const node_t *node, void *target,
                       const fields_context_t *context)
{
    return field_text(field, node, target, context) &&
           (legend_unit(node->text).measure ||
            (context->time && legend_share_unit(node->text).measure) ||
            legend_temperature_unit(node->text).measure ||
            err_at(context->err, node->place,
                   "unknown unit '%s'; use one of: W, kW, MW, Wh, kWh, MWh, ct/kWh, p/kWh, or a "
                   "currency per kWh or MWh, such as EUR/MWh",
                   node->text));
}

static bool field_zone(const field_t *field, const node_t *node, void *target,
                       const fields_context_t *context)
{
    zone_t zone = {};
    bool ok = field_text(field, node, target, context) &&
              tzdata_load(node->text, node->place, &zone, context->err);
    vec_free(&zone);
    return ok;
}

static const field_t fields[] = {
    {"file", FIELD(text, series_spec_t, file)},
    {"unit", FIELD(unit, series_spec_t, unit)},
    {"zone", FIELD(zone, series_spec_t, zone)},
    {"stamp", FIELD_CHOICE(series_spec_t, stamp, spec_stamp_words)},
    {"cumulative", FIELD(flag, series_spec_t, cumulative)},
    {"gaps", FIELD_CHOICE(series_spec_t, gaps, spec_gaps_words)},
    {"repeat", FIELD(flag, series_spec_t, repeat)},
    {"dates", FIELD_CHOICE(series_spec_t, dates, spec_dates_words)},
    {"decimal", FIELD_CHOICE(series_spec_t, decimal, spec_decimal_words)},
    {"sheet", FIELD(text, series_spec_t, sheet)},
    {"unzip", FIELD(text, series_spec_t, unzip)},
    {"encoding", FIELD(text, series_spec_t, encoding)},
    {"separator", FIELD_CHOICE(series_spec_t, separator, spec_separator_words)},
    {"shape", FIELD_CHOICE(series_spec_t, shape, spec_shape_words)},
    {"time", FIELD(text, series_spec_t, time)},
    {"id", FIELD(text, series_spec_t, id)},
    {},
};

bool spec_open(const series_spec_t *spec, const char *path, table_t *table, err_t *err)
{
    container_keys_t keys = {spec->encoding, SPEC_SEPARATORS[spec->separator], spec->sheet,
                             spec->unzip, .is_series = true};
    return container_open(table, path, &keys, err);
}

bool spec_read(const node_t *node, series_spec_t *spec, const fields_context_t *context)
{
    *spec = (series_spec_t){.name = node->key, .place = node->place};
    return fields_read(fields, node, spec, context) &&
           fields_require(node, "file", "a series", context->err);
}
