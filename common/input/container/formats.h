/* The formats that container.c turns into rows. Each only writes down what its file states, and
 * leaves the meaning to the reader of series. */
#pragma once

#include "common/input/container/converted.h"
#include "common/input/container/unpack.h"
#include "common/input/table/table.h"

/* `text` is the file, opened as if it were CSV. */
bool json_rows_convert(table_t *text, converted_t *rows);
bool entsoe_convert(table_t *text, converted_t *rows);
bool green_button_convert(table_t *text, converted_t *rows);
bool nem12_convert(table_t *text, converted_t *rows);

/* The file by which an archive is a workbook. */
#define WORKBOOK_FILE "xl/workbook.xml"

/* `sheet` is a name, a number from 1, or nullptr for the only one with a table. Returns that
 * sheet's name, which lasts as long as `zip`, or nullptr on failure. */
const char *workbook_convert(zip_t *zip, const char *sheet, converted_t *rows);
