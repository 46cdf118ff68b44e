/* A column of units in a file of readings, which must agree with the headings. */
#pragma once

#include "common/input/legend/legend.h"

/* Fails if the row at `place` has a `cell` that is a unit, and another than that of its `column`.
 */
bool cell_units_check(const char *cell, const char *column, unit_t unit, place_t place, err_t *err);
