/* The lines that a real meter's script writes; docs/meters.md describes them. They come one at a
 * time for months, so a bad one is reported and the next is read. */
#pragma once

#include "common/input/meter/meter_line.h"

typedef struct meter_reader meter_reader_t;

/* A line that names nobody is for `participant`; NONE if each must. */
meter_reader_t *meter_reader_new(const scenario_t *scenario, uint32_t participant);
void meter_reader_free(meter_reader_t *reader);

/* What users should hear of because of the line is added to `err`. */
typedef void meter_line_fn(void *context, const meter_line_t *line, err_t *err);

/* Reads one line, without its end, and hands over its values if it has any. If it shows the decimal
 * mark, the lines that have waited for that follow, with those between them once more. What users
 * should hear of is added to `err`. A `place` in line 1 begins a new file, which keeps the header
 * of the one before unless it has its own. Its name must outlive the reader. */
void meter_reader_line(meter_reader_t *reader, const char *text, place_t place, meter_line_fn *take,
                       void *context, err_t *err);
