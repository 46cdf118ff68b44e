#include "common/input/readings/collect.h"

void collect_reach(meter_readings_t *meter, int64_t first, int64_t last)
{
    if (first > last)
        return;
    bool is_first = meter->first_row_slot > meter->last_row_slot;
    meter->first_row_slot = is_first ? first : MIN(meter->first_row_slot, first);
    meter->last_row_slot = is_first ? last : MAX(meter->last_row_slot, last);
}

directions_t collect_directions(bool has_import, bool has_export)
{
    return has_import == has_export ? DIRECTIONS_BOTH
           : has_import             ? DIRECTIONS_IMPORT
                                    : DIRECTIONS_EXPORT;
}

void collect_meter(readings_file_t *file, const timing_t *time, meter_readings_t meter)
{
    meter.meter = arena_text(&file->arena, meter.meter);
    int64_t slots = MIN(meter.last_row_slot + 1, time->slots) - MAX(meter.first_row_slot, 0);
    vec_reserve(&meter.readings, (size_t)MAX(slots, 0));
    vec_push(&file->meters, meter);
}

void collect_reading(readings_file_t *file, const timing_t *time, int64_t slot,
                     const reading_t *reading)
{
    meter_readings_t *meter = vec_last(&file->meters);
    if (slot < 0 || slot >= time->slots) {
        *(slot < 0 ? &file->before_start : &file->after_end) += 1;
        *(slot < 0 ? &meter->before_start : &meter->after_end) += 1;
        return;
    }
    if (meter->readings.n == 0)
        meter->first_slot = (int32_t)slot;
    ASSERT(slot - meter->first_slot >= (int64_t)meter->readings.n);
    while ((int64_t)meter->readings.n <= slot - meter->first_slot)
        vec_push(&meter->readings, reading_unknown());
    *vec_last(&meter->readings) = *reading;
}
