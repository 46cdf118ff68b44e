/* Official readings from a meter file: slots' lines, counters, or both. */
#pragma once

#include "common/input/readings/preview.h"
#include "common/input/readings/readings_file.h"

typedef enum {
    METER_FILE_READ,
    METER_FILE_WRONG,
    METER_FILE_IS_SERIES, /* it is headed as counters are, but its values can be none */
} meter_outcome_t;

meter_outcome_t from_meter_read(readings_file_t *file, table_t *table, const preview_t *preview,
                                const series_spec_t *spec, const timing_t *time, err_t *err);
