#include "common/input/readings/collect.h"

void collect_meter(readings_file_t *file, const timing_t *time, const char *name, int64_t first,
                   int64_t last)
{
    meter_readings_t meter = {arena_text(&file->arena, name)};
    int64_t slots = MIN(last + 1, time->slots) - MAX(first, 0);
    vec_reserve(&meter.readings, (size_t)MAX(slots, 0));
    vec_push(&file->meters, meter);
}

void collect_reading(readings_file_t *file, const timing_t *time, int64_t slot, energy_t net,
                     energy_t demand, energy_t generation)
{
    if (slot < 0 || slot >= time->slots) {
        *(slot < 0 ? &file->before_start : &file->after_end) += 1;
        return;
    }
    meter_readings_t *meter = vec_last(&file->meters);
    if (meter->readings.n == 0)
        meter->first_slot = (int32_t)slot;
    ASSERT(slot - meter->first_slot >= (int64_t)meter->readings.n);
    while ((int64_t)meter->readings.n <= slot - meter->first_slot)
        vec_push(&meter->readings, reading_unknown());
    reading_t *reading = vec_last(&meter->readings);
    reading->net = net;
    reading->demand = demand;
    reading->generation = generation;
}
