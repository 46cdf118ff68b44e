#include "common/input/readings/from_series.h"

#include <math.h>

#include "common/input/readings/blanks.h"
#include "common/input/readings/cell_units.h"
#include "common/input/readings/collect.h"
#include "common/input/readings/end_stamps.h"
#include "common/input/readings/slotted.h"
#include "common/input/readings/sources.h"
#include "common/input/readings/value_kinds.h"
#include "common/input/series/measures.h"

/* Fewer rows than this do not prove their own step: they may be single slots with gaps between. */
enum { FEW_ROWS = 12 };

typedef struct {
    readings_file_t *file;
    recording_t recording;
    slotted_t channels[CHANNELS]; /* of the meter in hand */
    value_kinds_t kinds;
    int64_t filled;
    int64_t finest_step;
    const track_t *sparse; /* of the series with few rows, the one with the longest step */
    int64_t sparse_step;
} resampler_t;

static place_t place_of(const recording_t *recording, const track_t *track)
{
    return (place_t){recording->path, recording->groups.at[track->group].axis.at[0].line};
}

/* A column of units must not contradict a heading, unless the user has given the unit. */
static bool check_units(const recording_t *recording)
{
    for (size_t i = 0; !recording->spec->unit && i < recording->tracks.n; i++) {
        const track_t *track = &recording->tracks.at[i];
        unit_t rival = measures_rival_unit(recording, track);
        if (rival.measure &&
            !cell_units_check(rival.name, track->heading, measures_unit(recording, track),
                              place_of(recording, track), recording->err))
            return false;
    }
    return true;
}

/* The series reader passes over a column that has only words, whatever its heading. */
static bool check_text_columns(const recording_t *recording)
{
    const sample_t *sample = &recording->layout.sample;
    vec_each (column, &recording->layout.unused) {
        const char *heading = sample->headings.at[*column];
        if (recording->layout.shape == SHAPE_DAYS ||
            legend_unit_in(heading).measure != MEASURE_ENERGY)
            continue;
        vec_each (row, &sample->rows) {
            const char *cell = sample_cell(row, *column);
            if (!number_is_one(cell) && !number_is_missing(cell) && !legend_unit(cell).measure)
                return err_at(recording->err, (place_t){recording->path, row->line},
                              "column '%s' has '%.60s', which is not a number", heading, cell);
        }
    }
    return true;
}

static void note_kind(resampler_t *resampler, const meter_sources_t *meter, const track_t *track,
                      const rates_t *rates)
{
    const recording_t *recording = &resampler->recording;
    judged_series_t series = {meter->name, track->heading, place_of(recording, track)};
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

/* Told last, since counters have no intervals whose ends they could mark. */
static bool check_marks(const recording_t *recording)
{
    vec_each (track, &recording->tracks) {
        const marking_t *marking = recording_marking(recording, track);
        if (marking->origin == MARK_DOUBTED || (marking->origin == MARK_SPANNED && marking->ends))
            return end_stamps_ask(marking->reason, place_of(recording, track), recording->err);
    }
    return true;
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
    blanks_t blanks = {};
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
            if (!rates_resample_known(rates, &own, &(int64_t){}, &(int64_t){}, recording->err))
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
    if (!rates || !recording_check_unit(recording, track) ||
        !check_pieces(recording, rates, channel))
        return false;
    note_kind(resampler, meter, track, rates);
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
        has_values |= meter->of[channel] != nullptr;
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
    *table = (table_t){};
    recording_t *recording = &resampler.recording;
    sources_t sources = {};
    bool ok = recording_read(recording) && check_units(recording) &&
              check_text_columns(recording) &&
              ((layout_stamps(&recording->layout)->dated &&
                !layout_stamps(&recording->layout)->yearless) ||
               err_at(err, place_of(recording, recording->tracks.at),
                      "the times have no dates, and a reading needs one")) &&
              sources_find(&sources, recording);
    vec_each (meter, &sources)
        ok = ok && collect(&resampler, meter);
    ok = ok && check_kinds(&resampler) && check_steps(&resampler) && check_marks(recording);
    if (ok)
        recording_tell_filled(recording, resampler.filled);
    for (meter_channel_t channel = 0; channel < CHANNELS; channel++)
        vec_free(&resampler.channels[channel].values);
    vec_free(&sources);
    recording_free(recording);
    return ok;
}
