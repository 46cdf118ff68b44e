/* lem profile: shows how a series file is understood. */

#include "cli/commands.h"
#include "cli/print/chart.h"
#include "cli/print/series_facts.h"
#include "cli/series_options.h"
#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/document/document.h"
#include "common/input/series/measures.h"
#include "common/input/time/when.h"
#include "lab/generate/entry.h"

#define DAY_FOR_A_TYPICAL_DAY "2025-01-01"

typedef struct {
    call_t *call;
    arena_t arena;
    node_t *entry;
    series_spec_t spec;
    recording_t recording;
    VEC(track_t *) tracks;
    bool has_start;
    int64_t start;
    duration_t duration, slot; /* zero unless given */
    timing_t time;             /* of the last track; it borrows the recording's zone */
    VEC(int64_t) values;       /* of the last track; none if it failed */
    int64_t filled;
} profiler_t;

static bool read_length(call_t *call, const char *name, duration_t *length)
{
    const char *text = call_value(call, name, nullptr);
    return !text ||
           (when_parse_duration(text, length) && duration_ms(*length) > 0 &&
            length->ms % 1000 == 0) ||
           call_wrong(call, "--%s must be a length of time such as 15m, 6h or 7d, not '%s'", name,
                      text);
}

static bool read_options(profiler_t *profiler, call_t *call)
{
    arena_t *arena = &profiler->arena;
    profiler->entry = series_options_entry(call, call->arguments.at[0], arena);
    entry_put(arena, profiler->entry, "repeat", call_flag(call, "repeat") ? "true" : nullptr);
    vec_each (set, &call->sets)
        call->wrong |= !document_set(arena, profiler->entry, *set, &call->err);
    call->wrong |=
        !spec_read(profiler->entry, &profiler->spec, &(fields_context_t){arena, &call->err});
    return !call->wrong && read_length(call, "duration", &profiler->duration) &&
           read_length(call, "slot", &profiler->slot);
}

static bool read_file(profiler_t *profiler, call_t *call)
{
    static const timing_t utc = {.zone_name = "UTC"};
    recording_t *recording = &profiler->recording;
    *recording = (recording_t){&profiler->spec, profiler->spec.file, &utc, .err = &call->err};
    const char *column = call_value(call, "column", "");
    if (*column)
        vec_push(&recording->wanted, column);
    if (!recording_read(recording))
        return false;
    vec_each (track, &recording->tracks)
        if (!*column && recording_offers(recording, track))
            vec_push(&profiler->tracks, track);
    if (profiler->tracks.n == 0)
        vec_push(&profiler->tracks, recording_find(recording, column, (place_t){}));
    if (!profiler->tracks.at[0])
        return false;
    const char *start = call_value(
        call, "start", layout_stamps(&recording->layout)->dated ? nullptr : DAY_FOR_A_TYPICAL_DAY);
    profiler->has_start = start != nullptr;
    call->wrong = start && !when_parse_instant(start, &recording->zone, (place_t){"--start", 0},
                                               &profiler->start, &call->err);
    return !call->wrong;
}

/* Without flags, all of the series at its own step. */
static bool choose_period(profiler_t *profiler, const rates_t *rates, const extent_t *extent)
{
    const zone_t *zone = &profiler->recording.zone;
    int64_t firsts[2] = {extent->from};
    if (rates->yearless)
        zone_instants(zone, extent->from, firsts);
    int64_t start = profiler->has_start ? profiler->start : firsts[0];
    int64_t end = !rates_repeat(rates)              ? extent->to
                  : rates->dated || rates->yearless ? start + extent->to - extent->from
                                                    : zone_add_days(zone, start, 1);
    bool bounded = duration_ms(profiler->duration) > 0;
    if (bounded)
        end = zone_add_days(zone, start, profiler->duration.days) + profiler->duration.ms / 1000;
    int64_t slot_s = duration_ms(profiler->slot) / 1000;
    if (slot_s == 0) {
        slot_s = MIN(rates->step, HOUR);
        while ((end - start) % slot_s != 0)
            slot_s--;
    }
    if (bounded && (end - start) % slot_s != 0)
        return call_wrong(profiler->call, "the duration is not a whole number of slots");
    if ((end - start) / slot_s > LIMIT_SLOTS)
        return call_wrong(profiler->call, "that is more than %d slots; give a longer --slot",
                          LIMIT_SLOTS);
    profiler->time = (timing_t){.start = start,
                                .zone = *zone,
                                .slot_ms = slot_s * 1000,
                                .slots = (int32_t)MAX(1, (end - start) / slot_s)};
    return true;
}

/* JSON escapes only some of the control characters that a heading may hold. */
static void put_heading(json_t *object, const char *key, const char *heading)
{
    char *safe = mem_text(heading);
    text_disarm(safe);
    json_put(object, key, json_text(safe));
    free(safe);
}

static void put_time(json_t *object, const char *key, const zone_t *zone, int64_t instant)
{
    json_put(object, key, json_text(calendar_format(zone, instant).text));
}

static bool add_totals(profiler_t *profiler, const rates_t *rates, json_t *facts)
{
    const timing_t *time = &profiler->time;
    int64_t filled = 0;
    vec_reserve(&profiler->values, (size_t)time->slots);
    if (!rates_resample(rates, time, profiler->values.at, &filled, &profiler->call->err))
        return false;
    profiler->filled += filled;
    profiler->values.n = (size_t)time->slots;
    double sum = 0;
    vec_each (value, &profiler->values)
        sum += (double)*value;
    put_time(facts, "start", &time->zone, time->start);
    put_time(facts, "end", &time->zone, timing_slot_start(time, time->slots));
    json_put(facts, "slot", json_text(entry_duration(time->slot_ms / 1000).text));
    json_put(facts, "slot_count", json_integer(time->slots));
    json_put(facts, "filled", json_integer(filled));
    if (profiler->tracks.at[0]->is_temperature)
        json_put(facts, "mean_temperature", json_real(sum / time->slots / DEGREE));
    else if (rates->unit.measure == MEASURE_PRICE)
        json_put(facts, "mean_price", json_real(sum / time->slots / CT_PER_KWH));
    else
        json_put(facts, "total_kwh", json_real(sum / KWH));
    return true;
}

static void list_registers(const recording_t *recording, const track_t *whole, json_t *facts)
{
    json_t *names = mem_check(json_array());
    for (size_t i = 0; whole->is_sum && i < recording->tracks.n; i++)
        if (recording->tracks.at[i].whole == whole - recording->tracks.at)
            json_push(names, json_disarmed(recording->tracks.at[i].name));
    if (json_array_size(names))
        json_put(facts, "registers", json_incref(names));
    json_decref(names);
}

/* Among several series, one without a unit is only listed: it may be a temperature. */
static bool describe_track(profiler_t *profiler, const track_t *track, bool needs_unit,
                           json_t *facts)
{
    recording_t *recording = &profiler->recording;
    profiler->values.n = 0;
    put_heading(facts, "column", track->name);
    list_registers(recording, track, facts);
    const rates_t *rates = recording_curve(recording, track);
    if (!rates)
        return false;
    extent_t extent = rates_extent(rates);
    if (rates->unit.measure)
        json_put(facts, "unit", json_text(rates->unit.name));
    json_put(facts, "step", json_text(entry_duration(rates->step).text));
    json_put(facts, "step_s", json_integer(rates->step));
    if (rates->dated) {
        put_time(facts, "from", &recording->zone, extent.from);
        put_time(facts, "to", &recording->zone, extent.to);
    }
    json_put(facts, "gaps", json_integer(extent.missing));
    if (extent.missing && rates->dated)
        put_time(facts, "first_gap", &recording->zone, extent.first_missing);
    json_put(facts, "resets", json_integer((json_int_t)extent.resets));
    json_put(facts, "left_out", json_integer((json_int_t)rates->left_out));
    json_put(facts, "faults", json_integer((json_int_t)extent.faults));
    if (!rates->unit.measure && !needs_unit)
        return true;
    return recording_check_unit(recording, track) && choose_period(profiler, rates, &extent) &&
           add_totals(profiler, rates, facts);
}

static bool describe_tracks(profiler_t *profiler, json_t *list)
{
    track_t *first = profiler->tracks.at[0];
    first->is_temperature = profiler->tracks.n == 1 &&
                            !measures_unit(&profiler->recording, first).measure &&
                            measures_temperature_unit(&profiler->recording, first).measure;
    bool some_unit = false;
    vec_each (track, &profiler->tracks)
        some_unit |= measures_unit(&profiler->recording, *track).measure != MEASURE_UNKNOWN;
    bool ok = true;
    vec_each (track, &profiler->tracks) {
        json_t *facts = mem_check(json_object());
        ok &= describe_track(profiler, *track, !some_unit && track == profiler->tracks.at, facts);
        json_push(list, facts);
    }
    recording_tell_filled(&profiler->recording, profiler->filled);
    return ok;
}

/* Those of the series that is shown first. */
static const stamps_t *stamps_of(const profiler_t *profiler)
{
    return &recording_section(&profiler->recording, profiler->tracks.at[0])->stamps;
}

static const char *name_time_columns(profiler_t *profiler)
{
    const stamps_t *stamps = stamps_of(profiler);
    const uint32_t columns[] = {stamps->date.year, stamps->date.month, stamps->start.main.index,
                                stamps->start.clock.index, stamps->minute};
    bytes_t names = {};
    for (size_t i = 0; i < COUNT(columns); i++)
        if (columns[i] != NONE)
            text_append(&names, "%s%s", names.n ? " + " : "",
                        profiler->recording.layout.sample.headings.at[columns[i]]);
    return arena_adopt(&profiler->arena, text_finish(&names));
}

static json_t *describe_file(profiler_t *profiler)
{
    static const char *const origins[] = {"stamps", "series", "file", "default"};
    const recording_t *recording = &profiler->recording;
    const layout_t *layout = &recording->layout;
    const stamps_t *stamps = stamps_of(profiler);
    const marking_t *marking = recording_marking(recording, profiler->tracks.at[0]);
    size_t separator = 1 + strcspn(&SPEC_SEPARATORS[1], (char[]){recording->table.separator, '\0'});

    json_t *result = mem_check(json_object());
    json_put(result, "file", json_text(recording->path));
    json_put(result, "format",
             json_text(recording->table.format ? recording->table.format : "CSV"));
    if (*recording->table.part)
        put_heading(result, "part", recording->table.part);
    json_put(result, "encoding", json_text(recording->table.source.decoder.encoding));
    json_put(result, "separator", json_text(spec_separator_words[separator]));
    json_put(result, "decimal", json_text(layout->decimal == DECIMAL_COMMA ? "comma" : "point"));
    json_put(result, "shape", json_text(spec_shape_words[layout->shape]));
    put_heading(result, "time_column", name_time_columns(profiler));
    if (stamps->order)
        json_put(result, "dates", json_text(spec_dates_words[stamps->order]));
    if (stamps->date.title)
        put_heading(result, "title_date", stamps->date.title);
    json_put(result, "cumulative", json_boolean(recording->spec->cumulative));
    if (marking->origin != MARK_MIXED)
        json_put(result, "stamp", json_text(marking->ends ? "end" : "start"));
    if (marking->reason && marking->origin < MARK_DISPUTED)
        put_heading(result, "stamp_reason", marking->reason);
    json_put(result, "typical_day", json_boolean(!stamps->dated));
    json_put(result, "typical_year", json_boolean(stamps->yearless));
    json_put(result, "zone", json_text(recording->zone_name.name));
    json_put(result, "zone_from", json_text(origins[recording->zone_origin]));
    return result;
}

/* The entry is named after its file, and keeps the order of dates and that stamps are ends, which
 * another export of the same kind may not show. */
static const char *format_entry(profiler_t *profiler)
{
    const char *slash = strrchr(profiler->spec.file, '/');
    const char *name = slash ? slash + 1 : profiler->spec.file;
    if (strcspn(name, ".:") > 0)
        profiler->entry->key = arena_slice(&profiler->arena, name, strcspn(name, ".:"));
    date_order_t order = stamps_of(profiler)->order;
    if (marking_infers_ends(recording_marking(&profiler->recording, profiler->tracks.at[0])))
        entry_put(&profiler->arena, profiler->entry, "stamp", "end");
    entry_put(&profiler->arena, profiler->entry, "dates",
              order ? spec_dates_words[order] : nullptr);
    return entry_format(&profiler->arena, profiler->entry);
}

typedef struct {
    const char *name;
    int64_t size;
} shown_unit_t;

static shown_unit_t unit_of(const json_t *facts)
{
    return json_object_get(facts, "mean_temperature") ? (shown_unit_t){"°C", DEGREE}
           : json_object_get(facts, "mean_price")     ? (shown_unit_t){"ct/kWh", CT_PER_KWH}
                                                      : (shown_unit_t){"kWh in a slot", KWH};
}

static void print_chart(const profiler_t *profiler, shown_unit_t unit)
{
    printf("\n%s\n", unit.name);
    chart_print(profiler->values.at, &profiler->time, unit.size);
}

static bool show(profiler_t *profiler)
{
    arena_t *arena = &profiler->arena;
    json_t *result = describe_file(profiler);
    json_t *list = mem_check(json_array());
    bool ok = describe_tracks(profiler, list);
    json_t *only = profiler->tracks.n == 1 ? json_array_get(list, 0) : nullptr;
    const char *entry = format_entry(profiler);
    if (profiler->call->json) {
        if (only && json_object_update(result, only) != 0)
            mem_exhausted();
        json_put(result, "series", json_incref(list));
        json_put(result, "entry", json_text(entry + strspn(entry, " ")));
        if (only && ok) {
            json_t *values = mem_check(json_array());
            int64_t unit = unit_of(only).size;
            vec_each (value, &profiler->values)
                json_push(values, json_amount(*value, unit));
            json_put(result, "values", values);
        }
        json_print(json_incref(result));
    } else {
        series_facts_print_file(result);
        if (only)
            series_facts_print_one(only);
        else
            series_facts_print_list(list);
        if (only && profiler->values.n)
            print_chart(profiler, unit_of(only));
        const char *use =
            arena_adopt(arena, text_format("%s:%s", profiler->entry->key,
                                           entry_column(arena, profiler->tracks.at[0])));
        if (ok)
            printf("\nFor a scenario, where %s then stands for %s:\n\nseries:\n%s\n",
                   entry_scalar(arena, use), only ? "this series" : "the first series", entry);
        fflush(stdout); /* before the errors; a failure stays on the stream */
    }
    json_decref(list);
    json_decref(result);
    return ok;
}

static bool run(call_t *call)
{
    profiler_t profiler = {.call = call};
    bool ok = read_options(&profiler, call) && read_file(&profiler, call) && show(&profiler);
    recording_free(&profiler.recording);
    vec_free(&profiler.tracks);
    vec_free(&profiler.values);
    arena_free(&profiler.arena);
    return ok;
}

const program_t profile_program = {
    .name = "profile",
    .arguments = "FILE",
    .summary = "Shows how a series file is understood, and the entry for a scenario.",
    .example = "lem profile meter.csv --zone Europe/Berlin --start 2024-06-01 --duration 1d",
    .min_arguments = 1,
    .max_arguments = 1,
    .options =
        (const option_t[]){
            {"column", "NAME", "one series, by its name or a beginning of it (default: list all)",
             0},
            {"start", "TIME", "of the period to show (default: all of the series)", 0},
            {"duration", "LENGTH", "of that period", 0},
            {"slot", "LENGTH", "to resample to (default: the file's step, up to 1h)", 0},
            SERIES_OPTIONS,
            {"repeat", nullptr, "tile a typical day, week or year", 0},
            {},
        },
    .run = run,
};
