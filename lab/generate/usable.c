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
        return "it numbers the rows";
    if (!recording_offers(recording, track))
        return track->whole != NONE
                   ? about(recording, "it is a part of", recording->tracks.at[track->whole].name)
                   : "it has no values";
    measure_t measure = measures_unit(recording, track).measure;
    if (!prices && (measures_is_other(recording, track) ||
                    channel_of(channel_words(track->name)) == CHANNEL_OTHER))
        return "it is not active energy or power";
    if (measure && (measure == MEASURE_PRICE) != prices)
        return prices ? "it is no price" : "it is a price";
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
                cumulative
                    ? about(recording, "it is the rise of", layout->values.at[counter].heading)
                    : about(recording, "it is the counter of", layout->values.at[i].heading);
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
                    about(recording, "it has longer steps than", recording->tracks.at[best].name));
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
                      recording->spec->cumulative ? "it is not headed as a meter's readings"
                                                  : "it is a meter's readings");
        prefer_others(file, is_share, "it is only the part that was shared, or was not");
        leave_out_coarser(file);
    }
    prefer_others(file, lacks_unit, "it states no unit");
    vec_each (track, &recording->tracks)
        if (!reason_of(file, track))
            vec_push(&file->tracks, track);
}

void usable_tell_left_out(measured_file_t *file)
{
    const recording_t *recording = &file->recording;
    const sample_t *sample = &recording->layout.sample;
    vec_each (track, &recording->tracks)
        if (reason_of(file, track))
            log_warning("%s: '%s' is left out, as %s", recording->path, track->name,
                        reason_of(file, track));
    bytes_t names = {0};
    vec_each (column, &recording->layout.unused)
        if (*sample->headings.at[*column])
            text_append(&names, "%s'%s'", names.n ? ", " : "", sample->headings.at[*column]);
    if (names.n && recording->wanted.n == 0)
        log_warning("%s: these columns hold ids, labels or remarks, and are no series: %.*s",
                    recording->path, (int)names.n, (const char *)names.at);
    vec_free(&names);
}

static bool never_changes(const cells_t *cells)
{
    for (uint32_t i = 1; i < cells->n; i++)
        if (cells->at[i] != cells->at[0])
            return false;
    return cells->n >= STEADY_VALUES && cells->at[0] != 0;
}

void usable_doubt(const measured_file_t *file, const track_t *track, const int64_t *values,
                  const timing_t *time)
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
    else if (never_changes(&track->cells))
        log_warning(
            "%s: '%s' is always %.15g, which no building's series is; is it an id or a rating?",
            recording->path, track->name, track->cells.at[0]);
}
