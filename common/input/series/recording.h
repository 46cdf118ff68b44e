/* A series file, read: which series it holds, and the values of those that are wanted. */
#pragma once

#include "common/input/series/layout.h"
#include "common/input/series/rates.h"

/* The rows that have the same labels. A table with a column for each series has one group. */
typedef struct {
    const char **labels; /* for each of the layout's */
    time_axis_t axis;
    uint32_t first_track; /* it has one for each column of values */
    indices_t wanted;     /* of those, counted from the first */
} group_t;

/* One series. */
typedef struct {
    const char *name;
    uint32_t group, column;
    cells_t cells;
    bool told_left_out;
} track_t;

typedef enum { ZONE_OF_STAMPS, ZONE_OF_SERIES, ZONE_OF_FILE, ZONE_OF_RUN } zone_origin_t;

typedef struct {
    /* Set by the caller; the rest is zeroed. */
    const series_spec_t *spec;
    const char *path;
    const timing_t *time; /* its zone is the last resort */
    texts_t wanted;       /* names, as for recording_find; none for all. Freed with the rest. */
    bool only_period;     /* values far from the run's period may be passed over */
    /* A grid operator's readings. A row of data without a time is then a failure, and is not left
     * out, and the caller tells counters from energies. */
    bool is_official;
    err_t *err;
    table_t table; /* optional: the file, if it is open already. It is closed once it is read. */

    layout_t layout;
    VEC(group_t) groups;
    VEC(track_t) tracks;
    map_t track_names;
    bool stamps_are_ends, pvgis;
    zone_t zone;
    zone_name_t zone_name;
    zone_origin_t zone_origin;
    timeline_t timeline; /* of one group at a time */
    const group_t *timeline_group;
    unsigned warned; /* a bit for each kind of doubt */
    rates_t rates;
    arena_t arena;
} recording_t;

/* Call recording_free whether or not it succeeds. */
bool recording_read(recording_t *recording);

/* The series that `name` means: by its whole name in any letter case, by some of its labels joined
 * by /, or by a beginning that is unique. "" means the only one. NULL on failure. */
track_t *recording_find(recording_t *recording, const char *name, place_t place);

/* Whether it is a series in its own right: not a counter of rows, nor a column without values. */
bool recording_offers(const recording_t *recording, const track_t *track);

/* The series' `unit`, or else what the file states. */
unit_t recording_unit(const recording_t *recording, const track_t *track);

/* The curve of a wanted track, which lasts until the next call. NULL on failure. Without a unit, it
 * serves only for its extent. */
const rates_t *recording_curve(recording_t *recording, const track_t *track);

/* Fails, asking for it, if the curve has no unit, or one that does not suit the series' keys. */
bool recording_check_unit(const recording_t *recording, const rates_t *rates);

/* Warns that so many missing values were filled in, unless none were. */
void recording_tell_filled(const recording_t *recording, int64_t filled);

/* Frees the values of a track that is done with. */
void recording_release(track_t *track);

void recording_free(recording_t *recording);
