/* Units that a file of readings has in its rows, where they would go unheeded. */
#pragma once

#include "common/input/series/recording.h"

/* Fails for a cell such as "250 Wh". A column of those is text to the series reader, which passes
 * it over. The sample may be one of a file that could not be read. */
bool cell_units_check_sample(const sample_t *sample, const char *path, err_t *err);

/* Fails if the row at `place` has a `cell` that is a unit, and another than that of its `column`.
 */
bool cell_units_check(const char *cell, const char *column, unit_t unit, place_t place, err_t *err);

/* The same for the labels of a recording that has been read, unless the user has given the unit. */
bool cell_units_check_labels(const recording_t *recording);
