/* The header of a meter's file: which column is where. */
#pragma once

#include "common/input/meter/meter_line.h"
#include "common/input/table/table.h"

typedef struct {
    int positions[METER_COLUMNS]; /* or -1 */
    size_t width;
} meter_header_t;

/* The columns of a file that has no header. */
meter_header_t meter_header_default(void);

static inline bool meter_header_has(const meter_header_t *header, meter_column_t column)
{
    return header->positions[column] >= 0;
}

/* Whether it has the net and both directions, as the output of `lem export RUN.db meters` does. */
static inline bool meter_header_has_all_three(const meter_header_t *header)
{
    return meter_header_has(header, METER_NET) && meter_header_has(header, METER_IMPORT) &&
           meter_header_has(header, METER_EXPORT);
}

/* The column that a heading names, in any letter case and with any signs between its words, or -1.
 */
int meter_column_find(const char *heading);

/* From the table's row. A header that can be used may still add a line to `err`, which names the
 * columns that are passed over. The column that is headed `names`, unless that is nullptr, stands
 * for `participant`. */
bool meter_header_read(table_t *table, const char *names, meter_header_t *header, place_t place,
                       err_t *err);
