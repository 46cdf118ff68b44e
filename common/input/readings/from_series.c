#include "common/input/readings/from_series.h"

#include <math.h>

#include "common/base/log.h"
#include "common/input/meter/registers.h"
#include "common/input/readings/collect.h"
#include "common/input/readings/sources.h"
#include "common/input/readings/trend.h"

/* Fewer rows than this do not prove their own step: they may be single slots with gaps between. */
enum { FEW_ROWS = 12 };

/* One series, for the slots from `first` on. */
typedef struct {
    int64_t first;
    numbers_t values; /* UNSET in a gap */
} slotted_t;

typedef struct {
    readings_file_t *file;
    recording_t recording;
    slotted_t channels[CHANNELS]; /* of the meter in hand */
    int64_t filled;
    int64_t finest_step;
    const track_t *sparse; /* of the series with few rows, the one with the longest step */
    int64_t sparse_step;
} resampler_t;

static place_t place_of(const recording_t *recording, const track_t *track)
{
    return (place_t){recording->path, recording->groups.at[track->group].axis.at[0].line};
}

/* Counters that were billed as energies would be thousands of times too much. */
static bool check_trend(const recording_t *recording)
{
    trend_t trend = {0};
    vec_each (track, &recording->tracks) {
        unit_t unit = recording_unit(recording, track);
        if (unit.measure != MEASURE_ENERGY || recording->layout.values.at[track->column].counter)
            continue;
        double to_kwh = unit.factor / KWH;
        const double *cells = track->cells.at;
        for (uint32_t i = 1; i < track->cells.n; i++)
            if (isfinite(cells[i - 1]) && isfinite(cells[i]))
                trend_add(&trend, cells[i - 1] * to_kwh, cells[i] * to_kwh);
    }
    return !trend_suggests_counters(trend) ||
           err_at(recording->err, place_of(recording, recording->tracks.at),
                  "the values move as counters do; give --cumulative if they are counters, or else "
                  "--stamp start or --stamp end");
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

/* As in a meter file, what was counted between two readings is spread evenly. */
static void bridge_counters(rates_t *rates)
{
    vec_each (piece, &rates->pieces) {
        if (piece->kind == PIECE_GAP && !isnan(piece->rate) &&
            piece->to - piece->from <= REGISTERS_DAYS * DAY)
            piece->kind = PIECE_VALUE;
        if (piece->kind == PIECE_LEAP || piece->kind == PIECE_RESET)
            log_warning(
                "%s:%d: column '%s' begins anew, after a reset or with a new meter, so what "
                "it counted since the row before is not known",
                rates->path, piece->line, rates->name);
    }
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

static bool resample(resampler_t *resampler, track_t *track, meter_channel_t channel)
{
    recording_t *recording = &resampler->recording;
    const rates_t *rates = recording_curve(recording, track);
    if (!rates || !recording_check_unit(recording, rates) ||
        !check_pieces(recording, rates, channel))
        return false;
    if (recording->spec->cumulative)
        bridge_counters(&recording->rates);
    note_step(resampler, track, rates->step);

    timing_t time = *recording->time;
    int64_t slot_s = time.slot_ms / 1000;
    extent_t extent = rates_extent(rates);
    slotted_t *slotted = &resampler->channels[channel];
    slotted->first = divide_down(extent.from - time.start, slot_s);
    int64_t slots = divide_down(extent.to - time.start, slot_s) - slotted->first;
    if (slots > LIMIT_SLOTS)
        return err_at(recording->err, place_of(recording, track),
                      "column '%s' reaches from %s to %s, which is more than %d slots", track->name,
                      calendar_format(&time.zone, extent.from).text,
                      calendar_format(&time.zone, extent.to).text, LIMIT_SLOTS);
    time.start += slotted->first * slot_s;
    time.slots = (int32_t)slots;
    vec_reserve(&slotted->values, (size_t)slots);
    slotted->values.n = (size_t)slots;
    bool ok =
        rates_resample_known(rates, &time, slotted->values.at, &resampler->filled, recording->err);
    recording_release(track);
    return ok;
}

static energy_t value_at(const resampler_t *resampler, meter_channel_t channel, int64_t slot)
{
    const slotted_t *slotted = &resampler->channels[channel];
    int64_t index = slot - slotted->first;
    bool has = index >= 0 && index < (int64_t)slotted->values.n;
    return has && slotted->values.at[index] != UNSET ? slotted->values.at[index] : UNKNOWN;
}

static energy_t net_at(const resampler_t *resampler, const meter_sources_t *meter, int64_t slot)
{
    if (meter->of[CHANNEL_NET])
        return value_at(resampler, CHANNEL_NET, slot);
    energy_t drawn = meter->of[CHANNEL_IMPORT] ? value_at(resampler, CHANNEL_IMPORT, slot) : 0;
    energy_t fed_in = value_at(resampler, CHANNEL_EXPORT, slot);
    return drawn == UNKNOWN || fed_in == UNKNOWN ? UNKNOWN : drawn - fed_in;
}

static bool collect(resampler_t *resampler, const meter_sources_t *meter)
{
    const timing_t *time = resampler->recording.time;
    for (meter_channel_t channel = 0; channel < CHANNELS; channel++) {
        resampler->channels[channel].values.n = 0;
        if (meter->of[channel] && !resample(resampler, meter->of[channel], channel))
            return false;
    }
    const slotted_t *leading =
        &resampler->channels[meter->of[CHANNEL_NET] ? CHANNEL_NET : CHANNEL_EXPORT];
    int64_t end = leading->first + (int64_t)leading->values.n;
    collect_meter(resampler->file, time, meter->name, leading->first, end - 1);
    for (int64_t slot = leading->first; slot < end; slot++) {
        energy_t net = net_at(resampler, meter, slot);
        if (net != UNKNOWN)
            collect_reading(resampler->file, time, slot, net,
                            value_at(resampler, CHANNEL_CONSUMPTION, slot),
                            value_at(resampler, CHANNEL_GENERATION, slot));
    }
    return true;
}

bool from_series_read(readings_file_t *file, table_t *table, const series_spec_t *spec,
                      const timing_t *time, err_t *err)
{
    resampler_t resampler = {
        .file = file,
        .recording = {spec, spec->file, time, .every_row = true, .err = err, .table = *table},
        .finest_step = INT64_MAX,
    };
    *table = (table_t){0};
    recording_t *recording = &resampler.recording;
    sources_t sources = {0};
    bool ok = recording_read(recording) &&
              (recording->layout.stamps.dated ||
               err_at(err, place_of(recording, recording->tracks.at),
                      "the times have no dates, and a reading needs one")) &&
              sources_find(&sources, recording) &&
              (spec->cumulative || spec->stamp || check_trend(recording));
    vec_each (meter, &sources)
        ok = ok && collect(&resampler, meter);
    ok = ok && check_steps(&resampler);
    if (ok)
        recording_tell_filled(recording, resampler.filled);
    for (meter_channel_t channel = 0; channel < CHANNELS; channel++)
        vec_free(&resampler.channels[channel].values);
    vec_free(&sources);
    recording_free(recording);
    return ok;
}
