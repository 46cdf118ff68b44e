/* Reads the values of a series file's rows into its tracks. For rows.c. */
#pragma once

#include "common/input/series/recording.h"

typedef struct {
    recording_t *recording;
    table_t *table;
    char plain_mark;  /* of a number without quotes, or 0 if that can have none */
    int64_t period_s; /* over which values are kept, or 0 if that is not known */
} cell_reader_t;

cell_reader_t cells_reader(recording_t *recording, int64_t period_s);

/* Adds a value from the table's current row to each wanted track of the group. `column` is that of
 * the value in a row for a day, and otherwise NONE. */
void cells_keep(const cell_reader_t *reader, const group_t *group, uint32_t column);
