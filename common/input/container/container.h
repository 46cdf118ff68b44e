/* Opens a user's table, whatever it comes in. An archive is unpacked, and a format other than CSV
 * is turned into rows, so that one reader serves them all. Files are known by what they hold, and
 * never by their names. */
#pragma once

#include "common/input/table/table.h"

/* What is nullptr or 0 is detected. */
typedef struct {
    const char *encoding;
    char separator;
    const char *sheet; /* of a workbook: its name, or its number from 1 */
    const char *unzip; /* the file in a zip archive */
    bool is_series;    /* else it is records, which only CSV and a workbook's first sheet hold */
} container_keys_t;

/* `path` must outlive the table. Call table_close whether or not it succeeds. */
bool container_open(table_t *table, const char *path, const container_keys_t *keys, err_t *err);
