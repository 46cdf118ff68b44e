/* Series files, resampled to a run's slots. A file goes through these steps:
 *
 *   container its rows, whatever it comes in
 *   sample    its top, taken apart into notes, header and data
 *   sections  the tables that stand side by side in it
 *   stamps    which columns hold times
 *   columns   which hold labels, and which values
 *   rows      one pass, which keeps the wanted values
 *   marks     whether the stamps are starts or ends
 *   wholes    the sums of tariff registers
 *   names     which series a name means
 *   measures  the unit that it states for each
 *   axis      from stamps to intervals
 *   rates     a rate over time, with gaps and faults in their places
 *   resample  a value for each slot
 *
 * recording.h holds them together, for those who want to know more than the values. */
#pragma once

#include "common/input/series/spec.h"
#include "common/model/scenario.h"

/* A column that the run needs. */
typedef struct {
    const char *column;
    bool is_price;
    place_t place; /* that asks for it */
    /* If `in_part`, it must cover only the slots from `first` up to `end`, which may be none. Its
     * other slots are UNSET where the file has no value. */
    bool in_part;
    bool limits_run; /* an open-ended run ends with it, even where it is not needed */
    int32_t first, end;
    bool is_temperature; /* it is read like a price, so `is_price` is set too */
    int64_t *values;     /* out: an energy or a price for each slot, in the arena */
} series_column_t;

/* Reads the columns from the file at `path`. Energy is conserved, and prices are weighted by time.
 * In an open-ended run, `time->slots` is lowered to what the file covers, or for one that repeats
 * to LIMIT_REPEAT_DAYS and LIMIT_REPEAT_SLOTS. Doubts and filled gaps are logged as warnings. */
bool series_load(const series_spec_t *spec, const char *path, timing_t *time,
                 series_column_t *columns, size_t count, arena_t *arena, err_t *err);

/* From when until when a column of temperatures has values. Both are 0 if it repeats. */
bool series_temperature_extent(const series_spec_t *spec, const char *path, const timing_t *time,
                               word_t column, int64_t *from, int64_t *to, err_t *err);
