/* An entry under `series:`: a file, and what cannot be seen from the file itself. */
#pragma once

#include "common/input/document/fields.h"
#include "common/input/table/number.h"
#include "common/input/table/table.h"
#include "common/input/time/datetime.h"

typedef enum { STAMP_UNKNOWN, STAMP_START, STAMP_END } stamp_mark_t;
typedef enum { GAPS_ERROR, GAPS_INTERPOLATE, GAPS_PREVIOUS, GAPS_ZERO } gaps_t;
typedef enum { SHAPE_UNKNOWN, SHAPE_COLUMNS, SHAPE_LONG, SHAPE_DAYS } shape_t;

/* What is nullptr or 0 is detected. */
typedef struct series_spec {
    const char *name;
    const char *file; /* as written; relative to the scenario */
    const char *unit, *zone, *encoding;
    const char *sheet, *unzip;
    const char *time, *id; /* columns */
    int stamp;             /* a stamp_mark_t */
    int gaps;              /* a gaps_t */
    int shape;             /* a shape_t */
    int dates;             /* a date_order_t */
    int decimal;           /* a decimal_mark_t */
    int separator;         /* a position in spec_separator_words */
    bool cumulative, repeat;
    bool energies; /* of official readings: the values are no counters, however they look */
    place_t place;
    struct series_spec
        *replaced; /* that had its name before a change of the scenario, or nullptr */
} series_spec_t;

/* The words for each choice, in the order of its enum, then nullptr. */
extern const char *const spec_stamp_words[],
    *const spec_gaps_words[], *const spec_shape_words[], *const spec_dates_words[],
                                                             *const spec_decimal_words[],
                                                                 *const spec_separator_words[];

/* The separator for each of spec_separator_words. */
#define SPEC_SEPARATORS "\0,;\t|"

/* Opens the file at `path` as those keys describe it; see container_open. */
bool spec_open(const series_spec_t *spec, const char *path, table_t *table, err_t *err);

bool spec_read(const node_t *node, series_spec_t *spec, const fields_context_t *context);
