#include "common/input/readings/readings_file.h"

#include "common/input/readings/from_meter.h"
#include "common/input/readings/from_series.h"

static bool has_readings(const readings_file_t *file)
{
    vec_each (meter, &file->meters)
        if (meter->readings.n)
            return true;
    return file->before_start || file->after_end;
}

static bool check_readings(const readings_file_t *file, const char *path, err_t *err)
{
    return has_readings(file) ||
           err_at(err, file->meters.n ? file->meters.at[0].place : (place_t){path, 0},
                  "the file has no reading for any whole slot; a slot needs a number in each "
                  "direction that its meter has, or a counter's readings before and after it");
}

static bool read_table(readings_file_t *file, table_t *table, const series_spec_t *spec,
                       const timing_t *time, err_t *err)
{
    preview_t preview;
    if (!preview_read(&preview, table, spec, &file->arena, err))
        return false;
    if (preview.is_meter_file) {
        meter_outcome_t outcome = from_meter_read(file, table, &preview, spec, time, err);
        if (outcome != METER_FILE_IS_SERIES)
            return outcome == METER_FILE_READ;
    }
    series_spec_t series = *spec;
    series.id = preview.names;
    return from_series_read(file, table, &series, time, err);
}

bool readings_file_read(readings_file_t *file, const series_spec_t *spec, const timing_t *time,
                        err_t *err)
{
    *file = (readings_file_t){};
    place_t place = {spec->file, 0};
    if (spec->repeat)
        return err_at(err, place, "readings are of their own time, and cannot repeat");
    if (spec->cumulative && spec->energies)
        return err_at(err, place, "give either --cumulative or --energies, and not both");
    table_t table;
    bool ok = spec_open(spec, spec->file, &table, err) &&
              read_table(file, &table, spec, time, err) && check_readings(file, spec->file, err);
    table_close(&table);
    if (!ok)
        readings_file_free(file);
    return ok;
}

void readings_file_free(readings_file_t *file)
{
    vec_each (meter, &file->meters)
        vec_free(&meter->readings);
    vec_free(&file->meters);
    arena_free(&file->arena);
    *file = (readings_file_t){};
}
