#include "common/input/readings/cell_units.h"

static bool is_quantity(unit_t unit)
{
    return unit.measure == MEASURE_ENERGY || unit.measure == MEASURE_POWER;
}

/* A lone W without a space before it may end a meter's name. */
static bool is_amount(const char *cell)
{
    size_t length = strspn(cell, "+-0123456789.,' ");
    return strcspn(cell, "0123456789") < length && is_quantity(legend_unit(cell + length)) &&
           (cell[length + 1] || cell[length - 1] == ' ');
}

bool cell_units_check_sample(const sample_t *sample, const char *path, err_t *err)
{
    vec_each (row, &sample->rows)
        for (size_t i = 0; i < row->n; i++)
            if (is_amount(row->cells[i]))
                return err_at(err, (place_t){path, row->line},
                              "the cell '%.60s' has a unit in it; write the number alone, and the "
                              "unit in the column's heading",
                              row->cells[i]);
    return true;
}

bool cell_units_check(const char *cell, const char *column, unit_t unit, place_t place, err_t *err)
{
    unit_t own = legend_unit(cell);
    return !is_quantity(own) || (own.measure == unit.measure && own.factor == unit.factor) ||
           err_at(err, place,
                  "this row says %s, but column '%s' is in %s; take the wrong unit out of the file",
                  own.name, column, unit.name);
}

bool cell_units_check_labels(const recording_t *recording)
{
    const layout_t *layout = &recording->layout;
    for (size_t i = 0; !recording->spec->unit && i < recording->tracks.n; i++) {
        const track_t *track = &recording->tracks.at[i];
        const group_t *group = &recording->groups.at[track->group];
        const char *heading = layout->values.at[track->column].heading;
        unit_t unit = recording_unit(recording, track);
        for (size_t label = 0; is_quantity(unit) && label < layout->labels.n; label++)
            if (strlen(group->labels[label]) > 1 && /* a lone W may be a status */
                !cell_units_check(group->labels[label], heading, unit,
                                  (place_t){recording->path, group->axis.at[0].line},
                                  recording->err))
                return false;
    }
    return true;
}
