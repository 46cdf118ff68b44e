/* A file of official readings: a meter file or a series file, for any number of meters.
 * docs/readings.md says which files are read, and how. */
#pragma once

#include "common/input/series/spec.h"
#include "common/model/message.h"
#include "common/model/scenario.h"

/* What a file has of a meter. A direction that it lacks is zero in the nets. */
typedef enum { DIRECTIONS_BOTH, DIRECTIONS_IMPORT, DIRECTIONS_EXPORT, DIRECTIONS } directions_t;

typedef struct {
    const char *meter; /* as the file names it; "" if it names none */
    place_t place;     /* of its first row */
    directions_t directions;
    int64_t first_row_slot, last_row_slot; /* over which its rows reach, with or without values */
    int64_t before_start, after_end;       /* its share of the file's */
    int32_t first_slot;
    /* For slots in a row, of which the first and the last are no gaps. In a gap, `net` is UNKNOWN.
     * Only net, imported, demand and generation are ever known. None if the run has no slot of this
     * meter. */
    VEC(reading_t) readings;
} meter_readings_t;

typedef struct {
    VEC(meter_readings_t) meters; /* in the file's order, each once */
    int64_t before_start;         /* readings left out since they lie before slot 0 */
    int64_t after_end;            /* likewise from time->slots on */
    arena_t arena;
} readings_file_t;

/* Reads all of `spec->file`, or fails and leaves `file` empty. The other keys of `spec` are what
 * the user gave, or zero. Of `time` it needs start, zone, zone_name, slot_ms and slots. What is
 * passed over or left out is logged as a warning. Even a single file then goes through
 * readings_join, which tells what its meters lack. */
bool readings_file_read(readings_file_t *file, const series_spec_t *spec, const timing_t *time,
                        err_t *err);

void readings_file_free(readings_file_t *file);
