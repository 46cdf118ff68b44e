/* Tables for terminals and for spreadsheets. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "common/base/vec.h"

typedef struct {
    const char *key; /* in each row's object */
    const char *heading;
    int decimals;
    bool percent; /* show a fraction times 100 */
} column_t;

/* Appends an array of objects in aligned columns. `columns` ends with a zeroed one. */
void tabular_append(bytes_t *out, const column_t *columns, const json_t *rows);

/* The same to standard output, on which a failed write stays. */
void tabular_print(const column_t *columns, const json_t *rows);

/* One cell of CSV, quoted where need be. Text that a spreadsheet would run as a formula gets an
 * apostrophe before it. A failed write stays on the stream. */
void tabular_csv_text(FILE *to, const char *text);
