/* A look at the top of a file of readings: whether it is a meter file, and where its names are. */
#pragma once

#include "common/input/series/spec.h"
#include "common/input/table/table.h"

typedef struct {
    bool is_meter_file;
    bool is_headed;    /* of a meter file */
    int first_line;    /* likewise: its header's, or that of its first values */
    const char *names; /* the heading of the column that names the meters, or nullptr */
    uint32_t postings; /* the column `posting` of an exported run, or NONE */
    uint32_t units;    /* the column that has each line's unit, or NONE */
} preview_t;

/* Reads the table's first rows. It fails if there are none, or if `spec` does not suit the file. */
bool preview_read(preview_t *preview, table_t *table, const series_spec_t *spec, arena_t *arena,
                  err_t *err);
