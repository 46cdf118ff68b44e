/* One series of a readings file, as an energy for each slot over which its rows reach. */
#pragma once

#include "common/input/series/rates.h"

/* A zeroed one has no slots. Free its values with vec_free. */
typedef struct {
    int64_t first;    /* slot, which may lie outside the run */
    numbers_t values; /* UNSET in a gap */
} slotted_t;

/* Replaces what `slotted` held. What a counter has counted between two readings is spread evenly.
 * `place` is that of the series' first row, and `filled` is as for rates_resample. */
bool slotted_resample(slotted_t *slotted, rates_t *rates, const timing_t *time, place_t place,
                      int64_t *filled, err_t *err);

/* UNKNOWN in a gap, and outside its slots. */
energy_t slotted_at(const slotted_t *slotted, int64_t slot);
