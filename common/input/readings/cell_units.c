#include "common/input/readings/cell_units.h"

bool cell_units_check(const char *cell, const char *column, unit_t unit, place_t place, err_t *err)
{
    unit_t own = legend_unit(cell);
    return !own.measure || own.measure == MEASURE_PRICE || legend_same_unit(own, unit) ||
           err_at(err, place,
                  "this row says %s, but column '%s' is in %s; take the wrong unit out of the file",
                  own.name, column, unit.name);
}
