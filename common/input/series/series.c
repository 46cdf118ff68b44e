#include "common/input/series/series.h"

#include "common/input/series/recording.h"

/* How much of the file a pass keeps. If that turns out too little, the next pass keeps more. */
typedef enum { KEEP_PERIOD, KEEP_WANTED, KEEP_ALL } keep_t;

typedef struct {
    recording_t recording;
    keep_t keep;
    timing_t *time;
    series_column_t *columns;
    size_t count;
    track_t **tracks; /* for each column */
    uint32_t *uses;   /* of each track, still to come */
    arena_t *arena;
    int64_t filled;
    bool needs_more; /* values were passed over that the run turns out to reach */
} loader_t;

static bool find_tracks(loader_t *loader)
{
    recording_t *recording = &loader->recording;
    loader->tracks = arena_new(&recording->arena, track_t *, loader->count);
    loader->uses = arena_new(&recording->arena, uint32_t, recording->tracks.n);
    bool ok = true;
    for (size_t i = 0; i < loader->count && (ok || recording->err->count < ERR_KEPT); i++) {
        loader->tracks[i] =
            recording_find(recording, loader->columns[i].column, loader->columns[i].place);
        if (loader->tracks[i]) {
            loader->uses[loader->tracks[i] - recording->tracks.at]++;
            loader->tracks[i]->is_temperature |= loader->columns[i].is_temperature;
        }
        ok &= loader->tracks[i] != nullptr;
    }
    return ok;
}

static bool limit_run(loader_t *loader)
{
    timing_t *time = loader->time;
    for (size_t i = 0; i < loader->count; i++) {
        const rates_t *rates = recording_curve(&loader->recording, loader->tracks[i]);
        if (!rates)
            return false;
        bool repeats = rates_repeat(rates);
        int64_t end = repeats ? zone_add_days(&time->zone, time->start, LIMIT_REPEAT_DAYS)
                              : rates_extent(rates).to;
        int64_t most = repeats ? MIN(time->slots, LIMIT_REPEAT_SLOTS) : time->slots;
        int64_t reach = (end - time->start) / (time->slot_ms / 1000);
        const series_column_t *column = &loader->columns[i];
        if (!column->in_part || column->limits_run || reach < column->end)
            time->slots = (int32_t)CLAMP(MAX(reach, column->first), 1, most);
    }
    return true;
}

/* Once a track's last curve is built, its cells' memory serves for the values. */
static int64_t *new_values(loader_t *loader, track_t *track)
{
    size_t slots = (size_t)loader->time->slots;
    if (loader->uses[track - loader->recording.tracks.at] > 1)
        return arena_new(loader->arena, int64_t, slots);
    void *memory = mem_resize(track->cells.at, slots, sizeof(int64_t));
    track->cells.at = nullptr;
    return arena_adopt(loader->arena, memset(memory, 0, slots * sizeof(int64_t)));
}

/* A hole among the slots that are needed is resampled once more, for the message. */
static bool resample_in_part(loader_t *loader, const rates_t *rates, series_column_t *column)
{
    err_t *err = loader->recording.err;
    if (!rates_resample_known(rates, loader->time, column->values, &loader->filled, err))
        return false;
    int32_t end = MIN(column->end, loader->time->slots);
    int32_t slot = column->first;
    while (slot < end && column->values[slot] != UNSET)
        slot++;
    timing_t needed = *loader->time;
    needed.start = timing_slot_start(loader->time, column->first);
    needed.slots = end - column->first;
    return slot >= end ||
           rates_resample(rates, &needed, column->values + column->first, &loader->filled, err);
}

static bool load_column(loader_t *loader, series_column_t *column, track_t *track)
{
    recording_t *recording = &loader->recording;
    const rates_t *rates = recording_curve(recording, track);
    if (!rates || !recording_check_unit(recording, track))
        return false;
    if (column->is_price != (rates->unit.measure == MEASURE_PRICE) ||
        column->is_temperature != track->is_temperature)
        return err_at(recording->err, column->place,
                      "the series '%s' is in %s, but %s is needed here", recording->spec->name,
                      rates->unit.name, column->is_price ? "a price" : "energy or power");
    loader->needs_more = rates_need_more(rates, loader->time);
    if (loader->needs_more)
        return false;
    if (!column->values)
        column->values = new_values(loader, track);
    return column->in_part ? resample_in_part(loader, rates, column)
                           : rates_resample(rates, loader->time, column->values, &loader->filled,
                                            recording->err);
}

static bool load(loader_t *loader)
{
    recording_t *recording = &loader->recording;
    for (size_t i = 0; loader->keep != KEEP_ALL && i < loader->count; i++)
        vec_push(&recording->wanted, loader->columns[i].column);
    if (!recording_read(recording) || !find_tracks(loader) ||
        (loader->time->open_ended && !limit_run(loader)))
        return false;
    bool ok = true;
    for (size_t i = 0; i < loader->count && !loader->needs_more; i++) {
        track_t *track = loader->tracks[i];
        ok &= load_column(loader, &loader->columns[i], track);
        if (--loader->uses[track - recording->tracks.at] == 0)
            recording_release(track);
    }
    if (ok)
        recording_tell_filled(recording, loader->filled);
    return ok;
}

bool series_load(const series_spec_t *spec, const char *path, timing_t *time,
                 series_column_t *columns, size_t count, arena_t *arena, err_t *err)
{
    /* Filling gaps, readings and repeating all look beyond the period. */
    bool only_period = spec->gaps == GAPS_ERROR && !spec->cumulative && !spec->repeat;
    for (keep_t keep = only_period ? KEEP_PERIOD : KEEP_WANTED;; keep++) {
        ASSERT(keep <= KEEP_ALL);
        loader_t loader = {
            .recording = {.spec = spec,
                          .path = path,
                          .time = time,
                          .only_period = keep == KEEP_PERIOD,
                          .err = err},
            .keep = keep,
            .time = time,
            .columns = columns,
            .count = count,
            .arena = arena,
        };
        bool ok = load(&loader);
        recording_free(&loader.recording);
        if (!loader.needs_more)
            return ok;
    }
}

bool series_temperature_extent(const series_spec_t *spec, const char *path, const timing_t *time,
                               word_t column, int64_t *from, int64_t *to, err_t *err)
{
    recording_t recording = {.spec = spec, .path = path, .time = time, .err = err};
    vec_push(&recording.wanted, column.text);
    track_t *track = recording_read(&recording)
                         ? recording_find(&recording, column.text, column.place)
                         : nullptr;
    if (track)
        track->is_temperature = true;
    const rates_t *rates = track ? recording_curve(&recording, track) : nullptr;
    extent_t extent = rates && !rates_repeat(rates) ? rates_extent(rates) : (extent_t){};
    *from = extent.from;
    *to = extent.to;
    recording_free(&recording);
    return rates != nullptr;
}
