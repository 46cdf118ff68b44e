/* Official readings from a series file of any shape, resampled to the slots. */
#pragma once

#include "common/input/readings/readings_file.h"
#include "common/input/table/table.h"

/* Takes over the open `table`, and leaves it zeroed. */
bool from_series_read(readings_file_t *file, table_t *table, const series_spec_t *spec,
                      const timing_t *time, err_t *err);
