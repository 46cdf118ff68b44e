#include "lab/generate/usable.h"

#include <math.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/legend/channel.h"
#include "common/input/legend/words.h"
#include "common/input/series/marks.h"
#include "common/input/series/measures.h"

enum { STEADY_VALUES = 24 };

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
    if (measure && (measure == MEASURE_PRICE) != prices)
        return prices ? "no price" : "a price";
    return NULL;
}

/* A counter and the values by which it rises are one series, and only one of them is used. */
static void leave_out_counters(measured_file_t *file)
{
    recording_t *recording = &file->recording;
    const layout_t *layout = &recording->layout;
    const char **reasons = arena_new(&recording->arena, const char *, layout->values.n);
    bool cumulative = recording->spec->cumulative;
    for (uint32_t i = 0; i < layout->values.n; i++) {
        uint32_t counter = marks_find_counter(layout, i, &(stamp_mark_t){0});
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

static bool is_share(const recording_t *recording, const track_t *track)
{
    (void)recording;
    return words_have(track->name, WORDS_SHARED);
}

static bool is_inner(const recording_t *recording, const track_t *track)
{
    (void)recording;
    return words_have(track->heading, WORDS_INNER);
}

static int64_t step_of(recording_t *recording, const track_t *track)
{
    const axis_run_t *run = recording->groups.at[track->group].axis.at;
    return run->first.has_end ? run->first.length : llabs(run->stride);
}

/* Some exports have the same series twice under one heading, by the hour and by the quarter. */
static void leave_out_coarser(measured_file_t *file)
{
    recording_t *recording = &file->recording;
    map_t finest = {0};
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
        prefer_others(file, is_share, "only the part that a community has shared, or has not");
        prefer_others(file, is_inner, "a flow within the plant");
        leave_out_coarser(file);
    }
    prefer_others(file, lacks_unit, "without a unit");
    vec_each (track, &recording->tracks)
        if (!reason_of(file, track))
            vec_push(&file->tracks, track);
}

static void append_name(bytes_t *names, const char *name)
{
    text_append(names, "%s'%s'", names->n ? ", " : "", name);
}

/* One line for each reason. */
static void tell_tracks(measured_file_t *file)
{
    const recording_t *recording = &file->recording;
    texts_t reasons = {0};
    VEC(bytes_t) names = {0};
    map_t numbers = {0};
    vec_each (track, &recording->tracks) {
        const char *reason = reason_of(file, track);
        if (reason && map_get(&numbers, reason) == NONE) {
            map_put(&numbers, reason, (uint32_t)reasons.n);
            vec_push(&reasons, reason);
        }
        if (reason)
            append_name(vec_reach(&names, map_get(&numbers, reason)), track->name);
    }
    for (size_t i = 0; i < names.n; i++) {
        log_warning("%s: left out (%s): %.*s", recording->path, reasons.at[i], (int)names.at[i].n,
                    (const char *)names.at[i].at);
        vec_free(&names.at[i]);
    }
    vec_free(&reasons);
    vec_free(&names);
    map_free(&numbers);
}

/* A header without a line is one that lem has made for another format. */
static void tell_columns(const recording_t *recording)
{
    const sample_t *sample = &recording->layout.sample;
    bytes_t names = {0};
    vec_each (column, &recording->layout.unused) {
        bool is_made_up = false;
        vec_each (label, &recording->layout.labels)
            is_made_up |= label->index == *column && sample->headed && sample->header.line == 0;
        if (*sample->headings.at[*column] && !is_made_up)
            append_name(&names, sample->headings.at[*column]);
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

static bool never_changes(const cells_t *cells)
{
    for (uint32_t i = 1; i < cells->n; i++)
        if (cells->at[i] != cells->at[0])
            return false;
    return cells->n >= STEADY_VALUES && cells->at[0] != 0;
}

void usable_doubt(const measured_file_t *file, const track_t *track, bool is_pv,
                  const int64_t *values, const timing_t *time)
{
    const recording_t *recording = &file->recording;
    double sum = 0;
    for (int32_t slot = 0; slot < time->slots; slot++)
        sum += (double)values[slot];
    double kw = sum / KWH / ((double)time->slots * (double)time->slot_ms / (1000 * HOUR));
    if (kw > most_of_a_building || (kw > 0 && kw < least_of_a_building))
        log_warning("%s: '%s' has a mean of %.3g kW, which no building has; is it a series, and is "
                    "its unit, %s, right?",
                    recording->path, track->name, kw, measures_unit(recording, track).name);
    else if (kw < 0 && is_pv)
        log_warning("%s: '%s' is negative, and so counts as a load; generation must be positive",
                    recording->path, track->name);
    else if (never_changes(&track->cells))
        log_warning(
            "%s: '%s' is always %.15g, which no building's series is; is it an id or a rating?",
            recording->path, track->name, track->cells.at[0]);
}
