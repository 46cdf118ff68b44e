/* Joins each SERIES:COLUMN of a scenario to its values. A file is read once, and a column is kept
 * once, however many participants share it. */

#include "common/input/scenario/profiles.h"

#include "common/base/files.h"
#include "common/base/random.h"
#include "common/base/text.h"
#include "common/input/scenario/price_uses.h"
#include "common/input/scenario/scenario_read.h"
#include "common/input/scenario/sections.h"
#include "common/input/series/series.h"
#include "common/model/estimate.h"

/* What the run wants of one series. */
typedef struct {
    const char *name;
    VEC(series_column_t) columns;
    map_t column_names;
} request_t;

typedef struct {
    request_t *request;
    uint32_t column;
} profile_term_t;

/* A profile is the sum of its terms, and mostly has one. */
typedef struct {
    profile_t *profile;
    size_t first, end; /* among the linker's */
} profile_link_t;

typedef struct {
    const scenario_t *scenario;
    request_t *requests; /* by series */
    map_t names;
    VEC(profile_term_t) terms;
    VEC(profile_link_t) links;
    map_t sum_numbers; /* by source */
    VEC(int64_t *) sums;
    bool anew; /* what has values is wanted too, and no slot is needed */
    arena_t scratch;
    err_t *err;
} linker_t;

static linker_t linker_new(const scenario_t *scenario, bool anew, err_t *err)
{
    linker_t linker = {scenario, mem_new(request_t, scenario->series.n), .anew = anew, .err = err};
    for (uint32_t i = 0; i < scenario->series.n; i++) {
        linker.requests[i].name = scenario->series.at[i]->name;
        map_put(&linker.names, linker.requests[i].name, i);
    }
    return linker;
}

static void linker_free(linker_t *linker)
{
    for (size_t i = 0; i < linker->scenario->series.n; i++) {
        vec_free(&linker->requests[i].columns);
        map_free(&linker->requests[i].column_names);
    }
    free(linker->requests);
    map_free(&linker->names);
    vec_free(&linker->terms);
    vec_free(&linker->links);
    map_free(&linker->sum_numbers);
    vec_free(&linker->sums);
    arena_free(&linker->scratch);
}

static request_t *request_for(linker_t *linker, word_t source)
{
    const char *name = arena_slice(&linker->scratch, source.text, strcspn(source.text, ":"));
    uint32_t series = map_get(&linker->names, name);
    if (series != NONE)
        return &linker->requests[series];
    err_at(linker->err, source.place, "unknown series '%s'; %s", name,
           text_hint_from(name, linker->requests, linker->scenario->series.n, name));
    return nullptr;
}

static void want_term(linker_t *linker, word_t source, bool is_price, int32_t first, int32_t end)
{
    request_t *request = request_for(linker, source);
    if (!request)
        return;
    const char *heading = strchr(source.text, ':') + 1;
    uint32_t index = map_get(&request->column_names, heading);
    if (index == NONE || request->columns.at[index].is_price != is_price) {
        index = (uint32_t)request->columns.n;
        map_put(&request->column_names, heading, index);
        vec_push(&request->columns,
                 (series_column_t){heading, is_price, source.place, .in_part = true});
    }
    series_column_t *column = &request->columns.at[index];
    if (first < end && !linker->anew) {
        column->first = column->end ? MIN(column->first, first) : first;
        column->end = MAX(column->end, end);
        column->in_part = column->first > 0 || column->end < LIMIT_SLOTS;
    }
    vec_push(&linker->terms, (profile_term_t){request, index});
}

/* A heading may have a plus in it too, so a term ends only where another series is named. */
static const char *end_of_term(linker_t *linker, const char *term)
{
    for (const char *plus = strchr(term, ':'); (plus = strstr(plus, PROFILE_PLUS)); plus++) {
        const char *next = plus + strlen(PROFILE_PLUS), *colon = strchr(next, ':');
        if (colon && map_get(&linker->names,
                             arena_slice(&linker->scratch, next, (size_t)(colon - next))) != NONE)
            return plus;
    }
    return nullptr;
}

/* The profile is needed in the slots from `first` up to `end`. */
static void want(linker_t *linker, profile_t *profile, bool is_price, int32_t first, int32_t end)
{
    if (!profile->source.text || (profile->values && !linker->anew))
        return;
    size_t first_term = linker->terms.n;
    word_t rest = profile->source;
    for (const char *plus; !is_price && (plus = end_of_term(linker, rest.text));
         rest.text = plus + strlen(PROFILE_PLUS))
        want_term(linker,
                  (word_t){arena_slice(&linker->scratch, rest.text, (size_t)(plus - rest.text)),
                           rest.place},
                  false, first, end);
    want_term(linker, rest, is_price, first, end);
    if (linker->terms.n > first_term)
        vec_push(&linker->links, (profile_link_t){profile, first_term, linker->terms.n});
}

static series_column_t *column_of(const linker_t *linker, size_t term)
{
    return &linker->terms.at[term].request->columns.at[linker->terms.at[term].column];
}

/* Once the files are loaded. A sum is kept once too, and lacks the slots that any of its terms
 * lacks. nullptr if a term has no values. */
static int64_t *values_of(linker_t *linker, const profile_link_t *link, int32_t slots,
                          arena_t *arena)
{
    if (link->end == link->first + 1)
        return column_of(linker, link->first)->values;
    uint32_t number = map_get(&linker->sum_numbers, link->profile->source.text);
    if (number != NONE)
        return linker->sums.at[number];
    int64_t *sum = arena_new(arena, int64_t, (size_t)slots);
    for (size_t term = link->first; sum && term < link->end; term++) {
        const int64_t *values = column_of(linker, term)->values;
        for (int32_t slot = 0; values && slot < slots; slot++)
            sum[slot] =
                sum[slot] == UNSET || values[slot] == UNSET ? UNSET : sum[slot] + values[slot];
        sum = values ? sum : nullptr;
    }
    map_put(&linker->sum_numbers, link->profile->source.text, (uint32_t)linker->sums.n);
    vec_push(&linker->sums, sum);
    return sum;
}

static void want_prices(linker_t *linker, scenario_t *scenario)
{
    price_uses_t uses = price_uses_of(scenario);
    vec_each (use, &uses)
        want(linker, use->profile, true, use->first, use->end);
    vec_free(&uses);
    want(linker, &scenario->plan.peer_price, true, 0, LIMIT_SLOTS);
}

static void want_temperature(linker_t *linker, weather_t *weather)
{
    size_t term = linker->terms.n;
    want(linker, &weather->temperature, true, 0, LIMIT_SLOTS);
    if (linker->terms.n > term)
        column_of(linker, term)->is_temperature = true;
}

/* With them the temperature, since any participant may get a heat pump later. */
static void want_energies(linker_t *linker, scenario_t *scenario, const indices_t *participants)
{
    if (scenario->weather && (!participants || participants->n))
        want_temperature(linker, scenario->weather);
    for (size_t i = 0; i < (participants ? participants->n : scenario->participants.n); i++) {
        participant_each_row (row,
                              &scenario->participants.at[participants ? participants->at[i] : i]) {
            bool rests = row->unlisted || (!row->active && row->next);
            profile_t *profiles[] = PARTICIPANT_PROFILES(row);
            for (size_t k = 0; k < COUNT(profiles); k++)
                want(linker, profiles[k], false, MAX(0, row->from),
                     rests ? 0 : participant_row_end(row));
        }
    }
}

char *profiles_path(const scenario_t *scenario, const series_spec_t *series)
{
    return files_beside(scenario->path, series->file);
}

uint64_t profiles_stamp(const scenario_t *scenario)
{
    uint64_t stamp = (uint64_t)scenario->time.slots;
    vec_each (series, &scenario->series) {
        char *path = profiles_path(scenario, *series);
        stamp = hash_pair(stamp, files_stamp(path));
        free(path);
    }
    return stamp;
}

static bool load_files(linker_t *linker, timing_t *time, arena_t *arena)
{
    bool ok = true;
    for (size_t i = 0; i < linker->scenario->series.n; i++) {
        const series_spec_t *spec = linker->scenario->series.at[i];
        request_t *request = &linker->requests[i];
        if (request->columns.n == 0)
            continue;
        char *path = spec->file ? profiles_path(linker->scenario, spec) : nullptr;
        ok &= path && series_load(spec, path, time, request->columns.at, request->columns.n, arena,
                                  linker->err);
        free(path);
    }
    return ok;
}

/* The exchange looks at a fee one slot beyond its terms, so a price has no holes. */
static void close_holes(price_t *prices, int32_t slots)
{
    for (int32_t slot = 0; slot < slots; slot++)
        if (prices[slot] == UNSET)
            prices[slot] = slot ? prices[slot - 1] : 0;
}

static bool finish_weather(const scenario_t *scenario, err_t *err)
{
    if (!scenario->weather || !scenario->weather->temperature.values)
        return true;
    const series_spec_t *series =
        profiles_series(scenario, scenario->weather->temperature.source, err);
    char *path = series ? profiles_path(scenario, series) : nullptr;
    bool ok = path && weather_finish(scenario, series, path, err);
    free(path);
    return ok;
}

static bool load(scenario_t *scenario, bool prices, bool checks_fees, const indices_t *participants,
                 err_t *err)
{
    if (scenario->time.slots == 0) /* reading the scenario has said why */
        return false;
    size_t problems = err->count;
    /* The ratio is the whole community's, so even one participant's agent needs all series. */
    bool scaled = scenario->production_ratio >= 0 &&
                  (participants ? participants->n : scenario->participants.n);
    linker_t linker = linker_new(scenario, false, err);
    if (prices)
        want_prices(&linker, scenario);
    want_energies(&linker, scenario, scaled ? nullptr : participants);
    bool ok = load_files(&linker, &scenario->time, &scenario->arena);
    vec_each (link, &linker.links) {
        const series_column_t *column = column_of(&linker, link->first);
        if (column->values && column->in_part && column->is_price && !column->is_temperature)
            close_holes(column->values, scenario->time.slots);
        profile_link(link->profile,
                     values_of(&linker, link, scenario->time.slots, &scenario->arena), 0,
                     scenario->time.slots);
    }
    linker_free(&linker);
    ok = ok && err->count == problems && finish_weather(scenario, err);
    return ok && (!checks_fees || price_uses_check(scenario, 0, err)) && err->count == problems &&
           (!scaled || variation_scale_generation(scenario, err));
}

bool scenario_load_series(scenario_t *scenario, bool prices, const indices_t *participants,
                          err_t *err)
{
    return load(scenario, prices, prices, participants, err);
}

bool profiles_load_missing_prices(scenario_t *scenario, bool checks_fees, err_t *err)
{
    scenario->plan.peer_price.source.text = nullptr; /* no market uses it */
    return load(scenario, true, checks_fees, &(indices_t){}, err);
}

const series_spec_t *profiles_series(const scenario_t *scenario, word_t source, err_t *err)
{
    linker_t linker = linker_new(scenario, true, err);
    const request_t *request = request_for(&linker, source);
    const series_spec_t *series =
        request ? scenario->series.at[request - linker.requests] : nullptr;
    linker_free(&linker);
    return series;
}

int64_t *profiles_load_known(const scenario_t *scenario, word_t source, bool is_price,
                             timing_t *time, arena_t *arena, err_t *err)
{
    linker_t linker = linker_new(scenario, true, err);
    profile_t profile = {.source = source};
    want(&linker, &profile, is_price, 0, 0);
    for (size_t term = 0; term < linker.terms.n; term++)
        column_of(&linker, term)->limits_run = true;
    int64_t *values = linker.links.n && load_files(&linker, time, arena)
                          ? values_of(&linker, linker.links.at, time->slots, arena)
                          : nullptr;
    linker_free(&linker);
    return values;
}

bool profiles_check_whole(const scenario_t *scenario, word_t source, const numbers_t *prices,
                          int32_t first, int32_t end, err_t *err)
{
    end = MIN(end, MAX((int32_t)prices->n, first == 0));
    int32_t slot = first;
    while (slot < end && !estimate_is_needed(prices, slot))
        slot++;
    if (slot >= end)
        return true;
    timing_t time = scenario->time;
    time.slots = prices->n || time.open_ended ? end : time.slots;
    time.open_ended = false;
    linker_t linker = linker_new(scenario, false, err);
    want(&linker, &(profile_t){.source = source}, true, first, LIMIT_SLOTS);
    bool ok = load_files(&linker, &time, &linker.scratch);
    linker_free(&linker);
    return ok;
}

void profiles_keep_known(profile_t *profile, const int64_t *values, int32_t first, int32_t end,
                         arena_t *arena)
{
    while (first < end && values[first] == UNSET)
        first++;
    while (first < end && values[end - 1] == UNSET)
        end--;
    size_t size = (size_t)MAX(0, end - first) * sizeof *values;
    profile_link(profile, arena_copy(arena, values + first, size), first, end);
}

/* From slot 0, whatever is kept, so that each value is rounded as in a replay. */
bool profiles_reload(scenario_t *scenario, const indices_t *participants, int32_t first,
                     int32_t end, err_t *err)
{
    size_t problems = err->count;
    timing_t time = scenario->time;
    time.slots = end;
    time.open_ended = false;
    linker_t linker = linker_new(scenario, true, err);
    want_energies(&linker, scenario, participants);
    bool ok = load_files(&linker, &time, &linker.scratch) && err->count == problems;
    map_t kept = {}; /* by source: the link that has its copy */
    for (uint32_t i = 0; ok && i < linker.links.n; i++) {
        const profile_link_t *link = &linker.links.at[i];
        uint32_t twin = map_get(&kept, link->profile->source.text);
        const profile_t *copy = twin == NONE ? nullptr : linker.links.at[twin].profile;
        if (copy)
            profile_link(link->profile, copy->values, copy->first, copy->end);
        else
            profiles_keep_known(link->profile,
                                values_of(&linker, link, time.slots, &linker.scratch), first, end,
                                &scenario->arena);
        map_put(&kept, link->profile->source.text, i);
    }
    map_free(&kept);
    linker_free(&linker);
    return ok && finish_weather(scenario, err);
}

bool profiles_load_for_agent(scenario_t *scenario, const indices_t *participants, err_t *err)
{
    timing_t *time = &scenario->time;
    bool ok = time->endless && scenario->production_ratio < 0
                  ? profiles_reload(scenario, participants, 0,
                                    timing_slots_in(time, LIMIT_REPEAT_DAYS), err)
                  : scenario_load_series(scenario, false, participants, err);
    if (ok && time->open_ended)
        time->slots = LIMIT_SLOTS; /* the daemon says where the run ends */
    return ok;
}
