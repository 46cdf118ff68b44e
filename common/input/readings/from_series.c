#include "common/input/readings/from_series.h"

#include <math.h>

#include "common/input/readings/blanks.h"
#include "common/input/readings/cell_units.h"
#include "common/input/readings/collect.h"
#include "common/input/readings/end_stamps.h"
#include "common/input/readings/slotted.h"
#include "common/input/readings/sources.h"
#include "common/input/readings/value_kinds.h"

/* Fewer rows than this do not prove their own step: they may be single slots with gaps between. */
enum { FEW_ROWS = 12 };

typedef struct {
    readings_file_t *file;
    recording_t recording;
    slotted_t channels[CHANNELS]; /* of the meter in hand */
    value_kinds_t kinds;
    err_t end_stamps; /* told last, since counters have no intervals whose ends they could mark */
    int64_t filled;
    int64_t finest_step;
    const track_t *sparse; /* of the series with few rows, the one with the longest step */
    int64_t sparse_step;
} resampler_t;

static place_t place_of(const recording_t *recording, const track_t *track)
{
    return (place_t){recording->path, recording->groups.at[track->group].axis.at[0].line};
}

/* The series reader passes over a column that has more words than numbers, whatever its heading. */
static bool check_text_columns(const recording_t *recording)
{
    const layout_t *layout = &recording->layout;
    const sample_t *sample = &layout->sample;
    size_t next = 0; /* among the columns of values */
    for (uint32_t i = 0; layout->shape != SHAPE_DAYS && i < sample->headings.n; i++) {
        bool has_values = next < layout->values.n && layout->values.at[next].index == i;
        next += has_values;
        if (has_values || legend_unit_in(sample->headings.at[i]).measure != MEASURE_ENERGY)
            continue;
        vec_each (row, &sample->rows) {
            const char *cell = sample_cell(row, i);
            if (!number_is_one(cell) && !number_is_missing(cell) && !legend_unit(cell).measure)
                return err_at(recording->err, (place_t){recording->path, row->line},
                              "column '%s' has '%.60s', which is not a number",
                              sample->headings.at[i], cell);
        }
    }
    return true;
}

static void note_kind(resampler_t *resampler, const meter_sources_t *meter, const track_t *track,
                      const rates_t *rates)
{
    const recording_t *recording = &resampler->recording;
    judged_series_t series = {meter->name, recording->layout.values.at[track->column].heading,
                              place_of(recording, track)};
    bool is_power = rates->unit.measure == MEASURE_POWER;
    double to_kwh = rates->unit.factor / KWH * (is_power ? (double)rates->step / HOUR : 1);
    vec_each (interval, &recording->timeline.intervals)
        if (interval->value != NONE && isfinite(track->cells.at[interval->value]))
            trend_add(&series.trend, track->cells.at[interval->value] * to_kwh);
    if (recording->spec->cumulative)
        value_kinds_add_counter(&resampler->kinds, series);
    else if (!is_power || trend_is_huge(series.trend, rates->step))
        value_kinds_add_energies(&resampler->kinds, series, rates->step);
}

static bool check_kinds(const resampler_t *resampler)
{
    const recording_t *recording = &resampler->recording;
    if (recording->spec->cumulative)
        return value_kinds_check_counters(&resampler->kinds, recording->err);
    return recording->spec->energies ||
           value_kinds_check_energies(&resampler->kinds, "give --cumulative", recording->err);
}

/* The file's days may be those of its own zone, of the market's, or of UTC. */
static void note_stamps(resampler_t *resampler, const track_t *track)
{
    const recording_t *recording = &resampler->recording;
    const timeline_t *timeline = &recording->timeline;
    const stamps_t *stamps = &recording->layout.stamps;
    if (recording->spec->stamp || recording->spec->cumulative || recording->stamps_are_ends ||
        stamps->headed_as_start || recording->groups.at[track->group].axis.at[0].first.has_end ||
        resampler->end_stamps.count)
        return;
    stamp_range_t range = {timeline->intervals.at[0].from, vec_last(&timeline->intervals)->from,
                           timeline->step, place_of(recording, track)};
    if (end_stamps_check(range, &recording->zone, !stamps->with_offset, &resampler->end_stamps) &&
        end_stamps_check(range, &recording->time->zone, false, &resampler->end_stamps) &&
        stamps->with_offset)
        end_stamps_check(range, &(zone_t){0}, false, &resampler->end_stamps);
}

static cell_kind_t kind_of(double cell)
{
    if (isnan(cell))
        return signbit(cell) ? CELL_EMPTY : CELL_MISSING;
    return cell == 0 ? CELL_ZERO : CELL_ENERGY;
}

static void fill_blanks(const recording_t *recording, const meter_sources_t *meter)
{
    const track_t *in = meter->of[CHANNEL_IMPORT], *out = meter->of[CHANNEL_EXPORT];
    if (recording->spec->cumulative || !in || !out || in->group != out->group)
        return;
    blanks_t blanks = {0};
    for (uint32_t i = 0; i < in->cells.n; i++)
        blanks_add(&blanks, kind_of(in->cells.at[i]), kind_of(out->cells.at[i]));
    for (uint32_t i = 0; blanks_are_zeros(blanks) && i < in->cells.n; i++) {
        double *drawn = &in->cells.at[i], *fed_in = &out->cells.at[i];
        if (kind_of(*drawn) == CELL_EMPTY && !isnan(*fed_in))
            *drawn = 0;
        if (kind_of(*fed_in) == CELL_EMPTY && !isnan(*drawn))
            *fed_in = 0;
    }
}

/* A fault counts wherever it lies, even in a slot that would be left out. */
static bool check_pieces(const recording_t *recording, const rates_t *rates,
                         meter_channel_t channel)
{
    vec_each (piece, &rates->pieces) {
        if (piece->kind > PIECE_RESET) {
            timing_t own = {.start = piece->from, .slots = 1, .slot_ms = 1000};
            if (!rates_resample_known(rates, &own, &(int64_t){0}, &(int64_t){0}, recording->err))
                return false;
        }
        if (piece->kind == PIECE_VALUE && piece->rate < 0 && channel != CHANNEL_NET)
            return err_at(recording->err, (place_t){rates->path, piece->line},
                          "column '%s' is negative, which only a net can be; give each direction "
                          "without a sign",
                          rates->name);
    }
    return true;
}

static void note_step(resampler_t *resampler, const track_t *track, int64_t step)
{
    const recording_t *recording = &resampler->recording;
    if (recording->spec->cumulative || recording->groups.at[track->group].axis.at[0].first.has_end)
        return;
    resampler->finest_step = MIN(resampler->finest_step, step);
    if (track->cells.n < FEW_ROWS && step > resampler->sparse_step) {
        resampler->sparse = track;
        resampler->sparse_step = step;
    }
}

static bool check_steps(const resampler_t *resampler)
{
    const recording_t *recording = &resampler->recording;
    int64_t step = resampler->sparse_step;
    bool is_usual = step <= 30 * MINUTE || step == HOUR || llabs(step - DAY) <= HOUR ||
                    (step >= 28 * DAY - HOUR && step <= 31 * DAY + HOUR);
    if (step <= recording->time->slot_ms / 1000 || (is_usual && step <= resampler->finest_step))
        return true;
    return err_at(recording->err, place_of(recording, resampler->sparse),
                  "the series '%s' has few rows, %lld minutes apart, which do not show how long "
                  "each value lasts; add a column with each row's end, or give single slots under "
                  "the header slot,meter,net_kwh",
                  resampler->sparse->name, (long long)(step / MINUTE));
}

static bool resample(resampler_t *resampler, const meter_sources_t *meter, meter_channel_t channel)
{
    recording_t *recording = &resampler->recording;
    track_t *track = meter->of[channel];
    const rates_t *rates = recording_curve(recording, track);
    if (!rates || !recording_check_unit(recording, rates) ||
        !check_pieces(recording, rates, channel))
        return false;
    note_kind(resampler, meter, track, rates);
    note_stamps(resampler, track);
    note_step(resampler, track, rates->step);
    bool ok = slotted_resample(&resampler->channels[channel], &recording->rates, recording->time,
                               place_of(recording, track), &resampler->filled, recording->err);
    recording_release(track);
    return ok;
}

/* For a meter without any value, whose rows still show which slots get no reading. */
static bool resample_empty(resampler_t *resampler, const track_t *track)
{
    recording_t *recording = &resampler->recording;
    return track->cells.n < 2 ||
           (recording_curve(recording, track) &&
            slotted_resample(&resampler->channels[CHANNEL_NET], &recording->rates, recording->time,
                             place_of(recording, track), &resampler->filled, recording->err));
}

/* It has no net in a gap. */
static reading_t reading_at(const resampler_t *resampler, const meter_sources_t *meter,
                            int64_t slot)
{
    const slotted_t *of = resampler->channels;
    reading_t reading = reading_unknown();
    reading.demand = slotted_at(&of[CHANNEL_CONSUMPTION], slot);
    reading.generation = slotted_at(&of[CHANNEL_GENERATION], slot);
    if (!meter->of[CHANNEL_IMPORT] && !meter->of[CHANNEL_EXPORT]) {
        reading.net = slotted_at(&of[CHANNEL_NET], slot);
        return reading;
    }
    energy_t drawn = meter->of[CHANNEL_IMPORT] ? slotted_at(&of[CHANNEL_IMPORT], slot) : 0;
    energy_t fed_in = meter->of[CHANNEL_EXPORT] ? slotted_at(&of[CHANNEL_EXPORT], slot) : 0;
    if (drawn != UNKNOWN && fed_in != UNKNOWN) {
        reading.net = drawn - fed_in;
        reading.imported = drawn;
    }
    return reading;
}

static meter_readings_t outline_of(const resampler_t *resampler, const meter_sources_t *meter)
{
    meter_readings_t outline = {
        meter->name, place_of(&resampler->recording, meter->first),
        collect_directions(meter->of[CHANNEL_IMPORT], meter->of[CHANNEL_EXPORT]), NO_ROW_SLOTS};
    for (meter_channel_t channel = 0; channel <= CHANNEL_EXPORT; channel++) {
        const slotted_t *slotted = &resampler->channels[channel];
        collect_reach(&outline, slotted->first, slotted->first + (int64_t)slotted->values.n - 1);
    }
    return outline;
}

static bool collect(resampler_t *resampler, const meter_sources_t *meter)
{
    const timing_t *time = resampler->recording.time;
    bool has_values = false;
    fill_blanks(&resampler->recording, meter);
    for (meter_channel_t channel = 0; channel < CHANNELS; channel++) {
        resampler->channels[channel].values.n = 0;
        has_values |= meter->of[channel] != NULL;
        if (meter->of[channel] && !resample(resampler, meter, channel))
            return false;
    }
    if (!has_values && !resample_empty(resampler, meter->first))
        return false;
    meter_readings_t outline = outline_of(resampler, meter);
    collect_meter(resampler->file, time, outline);
    for (int64_t slot = outline.first_row_slot; slot <= outline.last_row_slot; slot++) {
        reading_t reading = reading_at(resampler, meter, slot);
        if (reading.net != UNKNOWN)
            collect_reading(resampler->file, time, slot, &reading);
    }
    return true;
}

bool from_series_read(readings_file_t *file, table_t *table, const series_spec_t *spec,
                      const timing_t *time, err_t *err)
{
    resampler_t resampler = {
        .file = file,
        .recording = {spec, spec->file, time, .is_official = true, .err = err, .table = *table},
        .finest_step = INT64_MAX,
    };
    *table = (table_t){0};
    recording_t *recording = &resampler.recording;
    sources_t sources = {0};
    bool ok = recording_read(recording);
    ok = cell_units_check_sample(&recording->layout.sample, recording->path, err) && ok &&
         cell_units_check_labels(recording) && check_text_columns(recording) &&
         (recording->layout.stamps.dated ||
          err_at(err, place_of(recording, recording->tracks.at),
                 "the times have no dates, and a reading needs one")) &&
         sources_find(&sources, recording);
    vec_each (meter, &sources)
        ok = ok && collect(&resampler, meter);
    ok = ok && check_kinds(&resampler) && check_steps(&resampler) &&
         (!resampler.end_stamps.count || err_add(err, "%s", err_text(&resampler.end_stamps)));
    err_clear(&resampler.end_stamps);
    if (ok)
        recording_tell_filled(recording, resampler.filled);
    for (meter_channel_t channel = 0; channel < CHANNELS; channel++)
        vec_free(&resampler.channels[channel].values);
    vec_free(&sources);
    recording_free(recording);
    return ok;
}
