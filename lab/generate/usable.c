#include "lab/generate/usable.h"

#include <math.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/legend/channel.h"
#include "common/input/legend/words.h"
#include "common/input/series/marks.h"
#include "common/input/series/measures.h"
#include "common/model/units.h"

enum { STEADY_VALUES = 24, DARK_HOURS = 5, MOST_TOTALS = 4 };

/* Mean powers, in kW. */
static const double most_of_a_building = 2000, least_of_a_building = 0.001;

void usable_leave_out(measured_file_t *file, const track_t *track, const char *why)
{
    *vec_reach(&file->reasons, (size_t)(track - file->recording.tracks.at)) = why;
}

static const char *reason_of(measured_file_t *file, const track_t *track)
{
    return *vec_reach(&file->reasons, (size_t)(track - file->recording.tracks.at));
}

static const char *about(recording_t *recording, const char *words, const char *name)
{
    return arena_adopt(&recording->arena, text_format("%s '%s'", words, name));
}

/* "Gas usage" is gas, but a gas station and a water heater draw electricity. */
static bool names_gas_or_water(const char *text, arena_t *arena)
{
    return words_have(text, WORDS_PIPED) &&
           words_are(channel_bare_name(text, &(bool){}, arena), WORDS_PIPED);
}

static bool is_gas_or_water(recording_t *recording, const track_t *track)
{
    bool is_named = names_gas_or_water(track->heading, &recording->arena);
    for (size_t i = 0; i < recording->layout.labels.n; i++)
        is_named |=
            names_gas_or_water(recording->groups.at[track->group].labels[i], &recording->arena);
    return is_named;
}

static const char *why_no_series(recording_t *recording, const track_t *track, bool prices)
{
    if (recording->layout.values.at[track->column].numbers_rows)
        return "the numbers of the rows";
    if (!recording_offers(recording, track))
        return track->whole != NONE
                   ? about(recording, "already counted in", recording->tracks.at[track->whole].name)
                   : "empty";
    measure_t measure = measures_unit(recording, track).measure;
    if (!prices && (measures_is_other(recording, track) ||
                    channel_of(channel_words(track->name)) == CHANNEL_OTHER))
        return "neither active energy nor power";
    if (!prices && measures_is_money(recording, track))
        return "a price or a cost";
    if (is_gas_or_water(recording, track))
        return "gas or water";
    if (measure && (measure == MEASURE_PRICE) != prices)
        return prices ? "no price" : "a price";
    return nullptr;
}

/* A counter and the values by which it rises are one series, and only one of them is used. */
static void leave_out_counters(measured_file_t *file)
{
    recording_t *recording = &file->recording;
    const layout_t *layout = &recording->layout;
    const char **reasons = arena_new(&recording->arena, const char *, layout->values.n);
    bool cumulative = recording->spec->cumulative;
    for (uint32_t i = 0; i < layout->values.n; i++) {
        uint32_t counter = marks_find_counter(layout, i, &(stamp_mark_t){});
        if (counter != NONE)
            reasons[cumulative ? i : counter] =
                cumulative ? about(recording, "the rise of", layout->values.at[counter].heading)
                           : about(recording, "the counter of", layout->values.at[i].heading);
    }
    vec_each (track, &recording->tracks)
        if (!reason_of(file, track))
            usable_leave_out(file, track, reasons[track->column]);
}

typedef bool track_test_t(const recording_t *recording, const track_t *track);

/* Leaves out those that pass the test, unless all do. */
static void prefer_others(measured_file_t *file, track_test_t *test, const char *why)
{
    recording_t *recording = &file->recording;
    bool has_others = false;
    vec_each (track, &recording->tracks)
        has_others = has_others || (!reason_of(file, track) && !test(recording, track));
    vec_each (track, &recording->tracks)
        if (has_others && !reason_of(file, track) && test(recording, track))
            usable_leave_out(file, track, why);
}

static bool lacks_unit(const recording_t *recording, const track_t *track)
{
    return !measures_unit(recording, track).measure;
}

static bool is_other_kind(const recording_t *recording, const track_t *track)
{
    return words_have(track->heading, WORDS_READING) != recording->spec->cumulative;
}

/* In Austria, G.01 is all that a meter has counted, and the other codes are its parts. */
static bool is_share(const recording_t *, const track_t *track)
{
    return words_have(track->name, WORDS_SHARED) || strstr(track->name, " P.01") ||
           strstr(track->name, " G.02") || strstr(track->name, " G.03");
}

/* A meter that is called "Total". */
static bool is_sum_of_meters(const recording_t *recording, const track_t *track)
{
    const char *id = measures_header_id(recording, track);
    bool is_sum = id && words_are(id, WORDS_SUM);
    for (size_t i = 0; i < recording->layout.labels.n; i++)
        is_sum |= recording->layout.labels.at[i].identifies &&
                  words_are(recording->groups.at[track->group].labels[i], WORDS_SUM);
    return is_sum;
}

static bool is_extreme(const recording_t *recording, const track_t *track)
{
    if (!words_have(track->heading, WORDS_EXTREME) || words_have(track->heading, WORDS_MEAN))
        return false;
    vec_each (column, &recording->layout.values)
        if (words_have(column->heading, WORDS_MEAN))
            return true;
    return false;
}

static bool is_inner(const recording_t *, const track_t *track)
{
    arena_t scratch = {};
    bool is_battery = words_have(track->heading, WORDS_BATTERY) &&
                      words_are_with(channel_bare_name(track->heading, &(bool){}, &scratch),
                                     WORDS_BATTERY, WORDS_STORING);
    arena_free(&scratch);
    return is_battery || words_have(track->heading, WORDS_INNER);
}

static bool never_changes(const cells_t *cells)
{
    for (uint32_t i = 1; i < cells->n; i++)
        if (cells->at[i] != cells->at[0])
            return false;
    return cells->n >= STEADY_VALUES && cells->at[0] != 0;
}

/* Whether `cells` are, row by row, `others` times the factor. */
static bool follows(const cells_t *cells, const double *others, double factor)
{
    double sum = 0, error = 0;
    for (uint32_t i = 0; i < cells->n; i++) {
        double difference = cells->at[i] - factor * others[i];
        sum += isfinite(difference) ? fabs(cells->at[i]) : 0;
        error += isfinite(difference) ? fabs(difference) : 0;
    }
    return error < 0.02 * sum;
}

static int64_t step_of(recording_t *recording, const track_t *track)
{
    const axis_run_t *run = recording->groups.at[track->group].axis.at;
    return run->first.has_end ? run->first.length : llabs(run->stride);
}

static bool is_beside(measured_file_t *file, const track_t *track, const track_t *other)
{
    return other != track && other->group == track->group && other->cells.n == track->cells.n &&
           !reason_of(file, other);
}

/* A group's tracks follow each other. */
static bool is_total(measured_file_t *file, const track_t *track)
{
    const track_t *other = track, *end = vec_last(&file->recording.tracks) + 1;
    while (other > file->recording.tracks.at && other[-1].group == track->group)
        other--;
    double *sums = mem_new(double, track->cells.n);
    size_t parts = 0;
    for (; other < end && other->group == track->group; other++) {
        parts += is_beside(file, track, other);
        for (uint32_t i = 0; i < track->cells.n && is_beside(file, track, other); i++)
            sums[i] += other->cells.at[i];
    }
    bool is_sum = parts > 1 && follows(&track->cells, sums, 1);
    free(sums);
    return is_sum;
}

static bool is_power_of(measured_file_t *file, const track_t *track, const track_t *other)
{
    recording_t *recording = &file->recording;
    unit_t power = measures_unit(recording, track), energy = measures_unit(recording, other);
    int64_t step = step_of(recording, track);
    return is_beside(file, track, other) && power.measure == MEASURE_POWER &&
           energy.measure == MEASURE_ENERGY && step > 0 &&
           follows(&track->cells, other->cells.at,
                   energy.factor / power.factor * HOUR / (double)step) &&
           !never_changes(&track->cells);
}

/* A power that is only the energy next to it over the step, and a total of all other columns. */
static void leave_out_derived(measured_file_t *file)
{
    recording_t *recording = &file->recording;
    const track_t *tracks = recording->tracks.at;
    for (size_t i = 0; i < recording->tracks.n; i++)
        for (size_t k = i - MIN(i, 2);
             k < MIN(i + 3, recording->tracks.n) && !reason_of(file, &tracks[i]); k++)
            if (is_power_of(file, &tracks[i], &tracks[k]))
                usable_leave_out(file, &tracks[i],
                                 about(recording, "the power of", tracks[k].name));
    for (size_t i = 0, tried = 0; i < recording->tracks.n && tried < MOST_TOTALS; i++) {
        if (reason_of(file, &tracks[i]) || !words_have(tracks[i].heading, WORDS_SUM))
            continue;
        tried += tracks[i].group == 0;
        if (is_total(file, &tracks[i]))
            usable_leave_out(file, &tracks[i], "the total of the other columns");
    }
}

/* A meter's phases, where the file has the same series without a phase too. */
static void leave_out_phases(measured_file_t *file)
{
    recording_t *recording = &file->recording;
    map_t wholes = {};
    for (int pass = 0; pass < 2; pass++) {
        for (uint32_t i = 0; i < recording->tracks.n; i++) {
            const track_t *track = &recording->tracks.at[i];
            if (reason_of(file, track))
                continue;
            bool is_phase = false;
            const char *name = channel_bare_name(track->name, &is_phase, &recording->arena);
            const char *key =
                arena_adopt(&recording->arena,
                            text_format("%d %s", channel_of(channel_words(track->name)), name));
            if (pass == 0 && !is_phase)
                map_put(&wholes, key, i);
            uint32_t whole = pass == 1 && is_phase ? map_get(&wholes, key) : NONE;
            if (whole != NONE)
                usable_leave_out(file, track,
                                 about(recording, "a phase of", recording->tracks.at[whole].name));
        }
    }
    map_free(&wholes);
}

/* Some exports have the same series twice under one heading, by the hour and by the quarter. */
static void leave_out_coarser(measured_file_t *file)
{
    recording_t *recording = &file->recording;
    map_t finest = {};
    for (int pass = 0; pass < 2 && recording->layout.sections.n > 1; pass++) {
        for (uint32_t i = 0; i < recording->tracks.n; i++) {
            const track_t *track = &recording->tracks.at[i];
            const char *mark = strrchr(track->name, '#');
            if (!mark || reason_of(file, track))
                continue;
            const char *stem =
                arena_slice(&recording->arena, track->name, (size_t)(mark - track->name));
            uint32_t best = map_get(&finest, stem);
            int64_t best_step =
                best == NONE ? INT64_MAX : step_of(recording, &recording->tracks.at[best]);
            if (pass == 0 && step_of(recording, track) < best_step)
                map_put(&finest, stem, i);
            if (pass == 1 && step_of(recording, track) > best_step)
                usable_leave_out(
                    file, track,
                    about(recording, "a coarser copy of", recording->tracks.at[best].name));
        }
    }
    map_free(&finest);
}

void usable_choose(measured_file_t *file, bool prices)
{
    recording_t *recording = &file->recording;
    vec_each (track, &recording->tracks)
        usable_leave_out(file, track, why_no_series(recording, track, prices));
    if (!prices) {
        leave_out_counters(file);
        prefer_others(file, is_other_kind,
                      recording->spec->cumulative ? "not headed as a meter's readings"
                                                  : "a meter's readings");
        prefer_others(file, is_share, "only a part of the energy in another series");
        prefer_others(file, is_sum_of_meters, "the total of the other meters");
        prefer_others(file, is_inner, "a flow within the plant");
        prefer_others(file, is_extreme, "an interval's highest or lowest value");
        leave_out_phases(file);
        leave_out_derived(file);
        leave_out_coarser(file);
    }
    prefer_others(file, lacks_unit, "without a unit");
    vec_each (track, &recording->tracks)
        if (!reason_of(file, track))
            vec_push(&file->tracks, track);
}

/* One line for each reason. */
static void tell_tracks(measured_file_t *file)
{
    const recording_t *recording = &file->recording;
    VEC(bytes_t) lines = {};
    map_t numbers = {};
    vec_each (track, &recording->tracks) {
        const char *reason = reason_of(file, track);
        if (!reason)
            continue;
        if (map_get(&numbers, reason) == NONE)
            map_put(&numbers, reason, (uint32_t)lines.n);
        bytes_t *line = vec_reach(&lines, map_get(&numbers, reason));
        if (line->n)
            text_append(line, ", '%s'", track->name);
        else
            text_append(line, "left out (%s): '%s'", reason, track->name);
    }
    vec_each (line, &lines) {
        log_warning("%s: %.*s", recording->path, (int)line->n, (const char *)line->at);
        vec_free(line);
    }
    vec_free(&lines);
    map_free(&numbers);
}

/* A header without a line is one that lem has made for another format. */
static void tell_columns(const recording_t *recording)
{
    const sample_t *sample = &recording->layout.sample;
    bytes_t names = {};
    vec_each (column, &recording->layout.unused) {
        bool is_made_up = false;
        vec_each (label, &recording->layout.labels)
            is_made_up |= label->index == *column && sample->headed && sample->header.line == 0;
        if (*sample->headings.at[*column] && !is_made_up)
            text_append(&names, "%s'%s'", names.n ? ", " : "", sample->headings.at[*column]);
    }
    if (names.n)
        log_warning("%s: left out (ids, labels or remarks): %.*s", recording->path, (int)names.n,
                    (const char *)names.at);
    vec_free(&names);
}

void usable_tell_left_out(measured_file_t *file)
{
    tell_tracks(file);
    if (file->recording.wanted.n == 0)
        tell_columns(&file->recording);
}

day_shape_t usable_day_shape(measured_file_t *file, const track_t *track)
{
    err_t *err = file->recording.err, ignored = {}; /* they are told when the series is loaded */
    file->recording.err = &ignored;
    const rates_t *rates = recording_curve(&file->recording, track);
    file->recording.err = err;
    err_clear(&ignored);
    if (!rates || rates->step > HOUR ||
        vec_last(&rates->pieces)->to - rates->pieces.at[0].from < DAY - HOUR)
        return DAY_UNKNOWN;
    double hours[24] = {}, total = 0;
    vec_each (piece, &rates->pieces) {
        double energy =
            piece->kind == PIECE_VALUE ? fabs(piece->rate) * (double)(piece->to - piece->from) : 0;
        hours[calendar_date(piece->from).second / HOUR] += energy;
        total += energy;
    }
    for (size_t dusk = 0; total > 0 && dusk < COUNT(hours); dusk++) {
        double dark = 0;
        for (size_t i = 0; i < DARK_HOURS; i++)
            dark += hours[(dusk + i) % COUNT(hours)];
        if (dark <= 0.002 * total)
            return DAY_WITH_NIGHT;
    }
    return total > 0 ? DAY_WITHOUT_NIGHT : DAY_UNKNOWN;
}

void usable_doubt(const measured_file_t *file, const track_t *track, const int64_t *values,
                  const timing_t *time)
{
    const recording_t *recording = &file->recording;
    double sum = 0;
    bool is_ever_positive = false;
    for (int32_t slot = 0; slot < time->slots; slot++) {
        sum += (double)values[slot];
        is_ever_positive |= values[slot] > 0;
    }
    double kw = sum / KWH / ((double)time->slots * (double)time->slot_ms / (1000 * HOUR));
    datetime_t date;
    if (kw > most_of_a_building || (kw > 0 && kw < least_of_a_building))
        log_warning("%s: '%s' has a mean of %.3g kW, which no building has; is it a series, and is "
                    "its unit, %s, right?",
                    recording->path, track->name, kw, measures_unit(recording, track).name);
    else if (kw < 0 && !is_ever_positive)
        log_warning(
            "%s: '%s' is never positive; a negative load is fed in, and negative PV is drawn",
            recording->path, track->name);
    else if (never_changes(&track->cells))
        log_warning(
            "%s: '%s' is always %.15g, which no building's series is; is it an id or a rating?",
            recording->path, track->name, track->cells.at[0]);
    else if (datetime_parse(track->heading, (datetime_style_t){}, &date, &(datetime_t){}) &&
             date.has_date)
        log_warning("%s: '%s' is one day, and becomes a participant that repeats it; a series "
                    "needs a row for each day or each time",
                    recording->path, track->name);
}
