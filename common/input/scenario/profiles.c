/* Joins each SERIES:COLUMN of a scenario to its values. A file is read once, and a column is kept
 * once, however many participants share it. */

#include "common/base/files.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "common/input/scenario/sections.h"
#include "common/input/series/series.h"

/* What the run wants of one series. */
typedef struct {
    const char *name;
    VEC(series_column_t) columns;
    map_t column_names;
} request_t;

typedef struct {
    profile_t *profile;
    request_t *request;
    uint32_t column;
} profile_link_t;

typedef struct {
    request_t *requests;
    size_t count;
    map_t names;
    VEC(profile_link_t) links;
    arena_t scratch;
    err_t *err;
} linker_t;

static void want(linker_t *linker, profile_t *profile, bool is_price)
{
    const char *source = profile->source.text;
    if (!source)
        return;
    const char *column = strchr(source, ':') + 1;
    const char *name = arena_slice(&linker->scratch, source, (size_t)(column - source - 1));
    uint32_t series = map_get(&linker->names, name);
    if (series == NONE) {
        err_at(linker->err, profile->source.place, "unknown series '%s'; %s", name,
               text_hint_from(name, linker->requests, linker->count, name));
        return;
    }
    request_t *request = &linker->requests[series];
    uint32_t index = map_get(&request->column_names, column);
    if (index == NONE || request->columns.at[index].is_price != is_price) {
        index = (uint32_t)request->columns.n;
        map_put(&request->column_names, column, index);
        vec_push(&request->columns, (series_column_t){.column = column,
                                                      .is_price = is_price,
                                                      .place = profile->source.place});
    }
    vec_push(&linker->links, (profile_link_t){profile, request, index});
}

static void want_prices(linker_t *linker, scenario_t *scenario)
{
    want(linker, &scenario->grid.import_price, true);
    want(linker, &scenario->grid.export_price, true);
    want(linker, &scenario->grid.metering_fee, true);
    want(linker, &scenario->plan.peer_price, true);
    vec_each (level, &scenario->levels)
        want(linker, &level->fee, true);
}

static void want_energies(linker_t *linker, participant_spec_t *spec)
{
    energy_profile_t *energies[] = {&spec->load, &spec->pv, &spec->wind};
    for (size_t i = 0; i < COUNT(energies); i++) {
        want(linker, &energies[i]->real, false);
        want(linker, &energies[i]->forecast, false);
    }
}

static bool load_files(linker_t *linker, scenario_t *scenario)
{
    bool ok = true;
    for (size_t i = 0; i < linker->count; i++) {
        const series_spec_t *spec = scenario->series.at[i];
        request_t *request = &linker->requests[i];
        if (request->columns.n == 0)
            continue;
        char *path = spec->file ? files_beside(scenario->path, spec->file) : NULL;
        ok &= path && series_load(spec, path, &scenario->time, request->columns.at,
                                  request->columns.n, &scenario->arena, linker->err);
        free(path);
    }
    vec_each (link, &linker->links)
        link->profile->values = link->request->columns.at[link->column].values;
    return ok;
}

bool scenario_load_series(scenario_t *scenario, bool prices, const indices_t *participants,
                          err_t *err)
{
    if (scenario->time.slots == 0) /* reading the scenario has said why */
        return false;
    size_t problems = err->count;
    /* The ratio is the whole community's, so even one participant's agent needs all series. */
    bool scaled = scenario->production_ratio >= 0 &&
                  (participants ? participants->n : scenario->participants.n);
    if (scaled)
        participants = NULL;
    linker_t linker = {.requests = mem_new(request_t, scenario->series.n),
                       .count = scenario->series.n,
                       .err = err};
    for (uint32_t i = 0; i < linker.count; i++) {
        linker.requests[i].name = scenario->series.at[i]->name;
        map_put(&linker.names, linker.requests[i].name, i);
    }
    if (prices)
        want_prices(&linker, scenario);
    for (size_t i = 0; i < (participants ? participants->n : scenario->participants.n); i++)
        want_energies(&linker, &scenario->participants.at[participants ? participants->at[i] : i]);
    bool ok = load_files(&linker, scenario) && (!prices || rules_check_fees(scenario, err));

    for (size_t i = 0; i < linker.count; i++) {
        vec_free(&linker.requests[i].columns);
        map_free(&linker.requests[i].column_names);
    }
    free(linker.requests);
    map_free(&linker.names);
    vec_free(&linker.links);
    arena_free(&linker.scratch);
    return ok && err->count == problems && (!scaled || variation_scale_generation(scenario, err));
}
