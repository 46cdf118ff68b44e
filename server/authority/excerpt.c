#include "server/authority/excerpt.h"

#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/document/document.h"
#include "common/input/scenario/profiles.h"
#include "common/input/scenario/scenario_read.h"

/* A series file in the making. */
typedef struct {
    const char *name, *unit_name;
    int64_t unit;
    VEC(const profile_t *) columns;
    texts_t headings;
} sheet_t;

typedef struct {
    const scenario_t *scenario;
    int32_t slots;
    bool has_prices; /* for all of them */
    sheet_t energies, prices, weather;
    arena_t arena;
} excerpt_t;

static void put(json_t *object, const char *key, const node_t *node)
{
    if (node && node->kind != NODE_EMPTY)
        json_put(object, key, node_to_json(node));
}

/* Points `key` at a new column. Headings are our own: the old ones may name other people. */
static void put_column(excerpt_t *excerpt, sheet_t *sheet, json_t *object, const char *key,
                       const profile_t *profile)
{
    char *source = arena_adopt(&excerpt->arena,
                               text_format("%s:%s_%zu", sheet->name, key, sheet->columns.n + 1));
    vec_push(&sheet->columns, profile);
    vec_push(&sheet->headings, strchr(source, ':') + 1);
    json_put(object, key, json_text(source));
}

static void put_profile(excerpt_t *excerpt, json_t *row, const char *key, const profile_t *profile)
{
    if (profile->values)
        put_column(excerpt, &excerpt->energies, row, key, profile);
}

/* In a run whose prices are still to come, a stand-in spares the bundle a file that would go stale.
 * The daemon sends its agents the real ones. */
static void put_price(excerpt_t *excerpt, json_t *grid, const char *key, const profile_t *price)
{
    if (profile_is_constant(price))
        json_put(grid, key, json_text(units_format(profile_at(price, 0), CT_PER_KWH).text));
    else if (excerpt->has_prices)
        put_column(excerpt, &excerpt->prices, grid, key, price);
    else
        json_put(grid, key, json_text("0"));
}

/* Its `grid` has the prices of the participants' own tariff, if they have the same, and no other.
 */
static json_t *describe_grid(excerpt_t *excerpt, const indices_t *participants)
{
    const scenario_t *scenario = excerpt->scenario;
    const tariff_t *tariff = nullptr;
    vec_each (index, participants) {
        const tariff_t *its = scenario_tariff(scenario, &scenario->participants.at[*index], -1);
        tariff = !tariff || its == tariff ? its : &scenario->grid.usual;
    }
    tariff = tariff ? tariff : &scenario->grid.usual;
    json_t *grid = mem_check(json_object());
    put_price(excerpt, grid, "import_price", &tariff->import_price);
    put_price(excerpt, grid, "export_price", &tariff->export_price);
    put_price(excerpt, grid, "metering_fee", &scenario->grid.metering_fee);
    put(grid, "vat", node_find(node_find(scenario->document, "grid"), "vat"));
    return grid;
}

static void put_energy(excerpt_t *excerpt, json_t *row, const char *key,
                       const energy_profile_t *energy)
{
    char *forecast = arena_adopt(&excerpt->arena, text_format("%s_forecast", key));
    char *scale = arena_adopt(&excerpt->arena, text_format("%s_scale", key));
    put_profile(excerpt, row, key, &energy->real);
    put_profile(excerpt, row, forecast, &energy->forecast);
    if (excerpt->scenario->production_ratio >= 0) /* which needs everybody's series */
        json_put(row, scale,
                 json_text(arena_adopt(&excerpt->arena, text_format("%.17g", energy->scale))));
}

static json_t *describe_participants(excerpt_t *excerpt, const indices_t *participants)
{
    const scenario_t *scenario = excerpt->scenario;
    json_t *rows = mem_check(json_array());
    vec_each (index, participants) {
        const participant_spec_t *spec = &scenario->participants.at[*index];
        json_t *row = mem_check(json_object());
        json_put(row, "name", json_text(spec->name));
        node_each (key, node_find(scenario->document, "defaults"))
            put(row, key->key, key);
        node_each (key, spec->row)
            put(row, key->key, key);
        static const char *const of_the_exchange[] = {"prefers", "tariff", "share",
                                                      "participation"};
        for (size_t i = 0; i < COUNT(of_the_exchange); i++)
            json_object_del(row, of_the_exchange[i]);
        put_energy(excerpt, row, "load", &spec->load);
        put_energy(excerpt, row, "pv", &spec->pv);
        put_energy(excerpt, row, "wind", &spec->wind);
        put_profile(excerpt, row, "heat", &spec->heat.real);
        put_profile(excerpt, row, "heat_forecast", &spec->heat.forecast);
        json_push(rows, row);
    }
    return rows;
}

/* The degree days are written out, since the bundle may not have the year that they come from. */
static void put_weather(excerpt_t *excerpt, json_t *root)
{
    const weather_t *weather = excerpt->scenario->weather;
    if (!weather)
        return;
    if (weather->temperature.values)
        put_column(excerpt, &excerpt->weather, root, "temperature", &weather->temperature);
    else
        put(root, "temperature", node_find(excerpt->scenario->document, "temperature"));
    if (weather->degree_days >= 0)
        json_put(
            root, "degree_days",
            json_text(arena_adopt(&excerpt->arena, text_format("%.17g", weather->degree_days))));
}

static void describe_sheet(json_t *series, const sheet_t *sheet)
{
    if (sheet->columns.n)
        json_put(series, sheet->name,
                 json_pack("{s:s+, s:s}", "file", sheet->name, ".csv", "unit", sheet->unit_name));
}

static json_t *describe(excerpt_t *excerpt, const indices_t *participants)
{
    const scenario_t *scenario = excerpt->scenario;
    json_t *root = mem_check(json_object());
    static const char *const shared[] = {"version", "name", "currency", "seed", "time", "outlook"};
    for (size_t i = 0; i < COUNT(shared); i++)
        put(root, shared[i], node_find(scenario->document, shared[i]));
    json_put(root, "grid", describe_grid(excerpt, participants));
    put_weather(excerpt, root);

    json_t *levels = mem_check(json_array());
    vec_each (level, &scenario->levels)
        json_push(levels, json_pack("{s:o}", "name", json_text(level->name.text)));
    json_put(root, "levels", levels);
    json_put(root, "participants", describe_participants(excerpt, participants));

    json_t *series = mem_check(json_object());
    describe_sheet(series, &excerpt->energies);
    describe_sheet(series, &excerpt->prices);
    describe_sheet(series, &excerpt->weather);
    json_put(root, "series", series);
    return root;
}

/* A single row would not show its step, so it is written twice. */
static void print_sheet(FILE *to, const excerpt_t *excerpt, const sheet_t *sheet)
{
    const timing_t *time = &excerpt->scenario->time;
    fputs("time", to);
    vec_each (heading, &sheet->headings)
        fprintf(to, ",%s", *heading);
    for (int32_t slot = 0; slot < MAX(excerpt->slots, 2); slot++) {
        fprintf(to, "\n%s", calendar_format(&time->zone, timing_slot_start(time, slot)).text);
        int32_t shown = MIN(slot, excerpt->slots - 1);
        vec_each (column, &sheet->columns)
            fprintf(to, ",%s",
                    profile_covers(*column, shown)
                        ? units_format(profile_at(*column, shown), sheet->unit).text
                        : "");
    }
    fputc('\n', to);
}

static bool open_in(output_t *output, const char *folder, const char *name, const char *extension,
                    err_t *err)
{
    char *path = text_format("%s/%s.%s", folder, name, extension);
    bool ok = output_open(output, path, 0666, err);
    free(path);
    return ok;
}

static bool write_sheet(const char *folder, const excerpt_t *excerpt, const sheet_t *sheet,
                        err_t *err)
{
    output_t output;
    if (sheet->columns.n == 0)
        return true;
    if (!open_in(&output, folder, sheet->name, "csv", err))
        return false;
    print_sheet(output.stream, excerpt, sheet);
    return output_commit(&output, err);
}

static bool write_document(const char *folder, const json_t *root, err_t *err)
{
    output_t output;
    if (!open_in(&output, folder, "scenario", "yaml", err))
        return false;
    fputs("# An agent's part of a market. The rules are with the daemon.\n", output.stream);
    char *json = mem_check(json_dumps(root, JSON_INDENT(2)));
    char *yaml = document_escape_json(json);
    fprintf(output.stream, "%s\n", yaml);
    free(json);
    free(yaml);
    return output_commit(&output, err);
}

static int32_t last_value_of(const scenario_t *scenario, const indices_t *participants)
{
    int32_t end = scenario->weather ? scenario->weather->temperature.end : 0;
    vec_each (index, participants) {
        const profile_t *profiles[] = PARTICIPANT_PROFILES(&scenario->participants.at[*index]);
        for (size_t i = 0; i < COUNT(profiles); i++)
            end = MAX(end, profiles[i]->values ? profiles[i]->end : 0);
    }
    return end;
}

/* A run without a duration may outlast its series, so a bundle has them until its certificate
 * expires. It has prices only if they are there for the whole run. */
static bool load_series(scenario_t *scenario, const indices_t *participants, int64_t until,
                        int32_t *slots, bool *has_prices, err_t *err)
{
    const timing_t *time = &scenario->time;
    int64_t slots_until = CLAMP((until - time->start) / (time->slot_ms / 1000) + 1, 1, LIMIT_SLOTS);
    bool is_open = time->endless && scenario->production_ratio < 0;
    int32_t end = (int32_t)MIN(slots_until, LIMIT_REPEAT_SLOTS);
    if (!(is_open ? profiles_reload(scenario, participants, 0, end, err)
                  : scenario_load_series(scenario, false, participants, err)))
        return false;
    *slots = time->open_ended ? (int32_t)MIN(time->slots, slots_until) : time->slots;
    if (is_open)
        *slots = MAX(1, last_value_of(scenario, participants));
    err_t lacking = {};
    *has_prices =
        !time->open_ended && scenario_load_series(scenario, true, &(indices_t){}, &lacking);
    err_clear(&lacking);
    return true;
}

bool excerpt_write(const char *folder, scenario_t *scenario, const indices_t *participants,
                   int64_t until, err_t *err)
{
    int32_t slots = 0;
    bool has_prices = false;
    if (!load_series(scenario, participants, until, &slots, &has_prices, err))
        return false;
    excerpt_t excerpt = {
        .scenario = scenario,
        .slots = slots,
        .has_prices = has_prices,
        .energies = {"energy", "kWh", KWH},
        .prices = {"prices", "ct/kWh", CT_PER_KWH},
        .weather = {"weather", "°C", DEGREE},
    };
    json_t *root = describe(&excerpt, participants);
    bool ok = write_sheet(folder, &excerpt, &excerpt.energies, err) &&
              write_sheet(folder, &excerpt, &excerpt.prices, err) &&
              write_sheet(folder, &excerpt, &excerpt.weather, err) &&
              write_document(folder, root, err);
    json_decref(root);
    sheet_t *sheets[] = {&excerpt.energies, &excerpt.prices, &excerpt.weather};
    for (size_t i = 0; i < COUNT(sheets); i++) {
        vec_free(&sheets[i]->columns);
        vec_free(&sheets[i]->headings);
    }
    arena_free(&excerpt.arena);
    return ok;
}
