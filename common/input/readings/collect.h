/* Filling a readings_file_t, one meter after the other. */
#pragma once

#include "common/input/readings/readings_file.h"

/* The slots of a meter_readings_t that has no rows yet. */
#define NO_ROW_SLOTS .first_row_slot = 0, .last_row_slot = -1

/* Notes that the meter's rows reach over the slots from `first` to `last`, if there are any. */
void collect_reach(meter_readings_t *meter, int64_t first, int64_t last);

/* A meter that has neither has a net, which stands for both. */
directions_t collect_directions(bool has_import, bool has_export);

/* Adds a meter that has no readings yet. Its name is copied. */
void collect_meter(readings_file_t *file, const timing_t *time, meter_readings_t meter);

/* For the newest meter, and a later slot than before. One outside the run is only counted. */
void collect_reading(readings_file_t *file, const timing_t *time, int64_t slot,
                     const reading_t *reading);
