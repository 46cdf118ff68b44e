/* Filling a readings_file_t, one meter after the other. */
#pragma once

#include "common/input/readings/readings_file.h"

#define EMPTY_DIRECTION_WARNING "a direction in which a meter has no value at all counts as zero"

/* Adds a meter, with room for the part of the slots from `first` to `last` that lies in the run. */
void collect_meter(readings_file_t *file, const timing_t *time, const char *name, int64_t first,
                   int64_t last);

/* For the newest meter, and a later slot than before. One outside the run is only counted. */
void collect_reading(readings_file_t *file, const timing_t *time, int64_t slot, energy_t net,
                     energy_t demand, energy_t generation);
