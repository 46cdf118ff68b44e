/* The lines that a real meter's script writes; docs/meters.md describes them. They come one at a
 * time for months, so a bad one is reported and the next is read. */
#pragma once

#include "common/input/meter/meter_line.h"
#include "common/input/table/number.h"
#include "common/input/time/datetime.h"

typedef struct meter_reader meter_reader_t;

/* A line that names nobody is for `participant`; NONE if each must. */
meter_reader_t *meter_reader_new(const scenario_t *scenario, uint32_t participant);

/* A file that is complete, and belongs to no scenario. What a live file shows only by and by is
 * known of it at once. An empty cell is UNKNOWN, and no fault. */
typedef struct {
    const timing_t *time;
    char separator;
    decimal_mark_t decimal; /* unknown if no number shows it */
    date_order_t dates;
    const char *names; /* as for meter_header_read */
    /* The number that a line gets as its `participant`. `name` is "" if the line has none. */
    uint32_t (*number_of)(void *context, const char *name);
    void *context;
    err_t *notes; /* takes what is no fault, so that a line's `err` has only faults */
} whole_file_t;

/* `whole` must outlive the reader. */
meter_reader_t *meter_reader_for_file(const whole_file_t *whole);

void meter_reader_free(meter_reader_t *reader);

/* What users should hear of because of the line is added to `err`. */
typedef void meter_line_fn(void *context, const meter_line_t *line, err_t *err);

/* Reads one line, without its end, and hands over its values if it has any. If it shows the decimal
 * mark, the lines that have waited for that follow, with those between them once more. What users
 * should hear of is added to `err`. A `place` in line 1 begins a new file, which keeps the header
 * of the one before unless it has its own. Its name must outlive the reader. */
void meter_reader_line(meter_reader_t *reader, const char *text, place_t place, meter_line_fn *take,
                       void *context, err_t *err);
