/* A series file, read: which series it holds, and the values of those that are wanted. */
#pragma once

#include "common/input/legend/publishers.h"
#include "common/input/series/layout.h"
#include "common/input/series/rates.h"

typedef struct {
    uint32_t track;
    uint32_t index; /* of its cell in a row */
} wanted_track_t;

/* The rows of a section that have the same labels. A table with a column for each series has one
 * group. */
typedef struct {
    const char **labels; /* for each of the layout's; "" for those of other sections */
    uint32_t section;
    time_axis_t axis;
    VEC(wanted_track_t) wanted; /* of its tracks; it has one for each of its section's columns */
} group_t;

/* One series. */
typedef struct {
    const char *name, *heading;
    uint32_t group, column; /* `column` is a position in the layout's values */
    uint32_t whole;         /* the track of which it is one tariff's register, or NONE */
    bool is_sum;            /* of such registers; the file has no column for it */
    unit_t unit;            /* that the file states for such a sum */
    cells_t cells;
    bool told_left_out;
    bool is_temperature; /* as the caller says, before it asks for the curve */
} track_t;

/* What a section's stamps are like as a whole. */
typedef struct {
    row_time_t first, last;
    uint32_t group; /* of the first; NONE if there are none */
    bool has_0h, has_24h;
} stamp_span_t;

typedef enum {
    MARK_ASSUMED,
    MARK_GIVEN,   /* by the series' key */
    MARK_STATED,  /* by the file */
    MARK_SHOWN,   /* by a counter in it, or by its publisher */
    MARK_SPANNED, /* by its first and last stamps alone, which fit whole days */
    /* From here on, the reason speaks against the decision. */
    MARK_DISPUTED, /* stated or spanned, though something weaker shows the other */
    MARK_DOUBTED,  /* assumed, though they look a little like ends */
    MARK_MIXED,    /* so the file cannot be read */
} mark_origin_t;

/* Which end of their intervals a section's stamps mark. */
typedef struct {
    bool ends;
    mark_origin_t origin;
    const char *reason; /* in words; nullptr if it is assumed or given */
} marking_t;

/* Whether lem has worked out that they are ends, which nothing states. */
static inline bool marking_infers_ends(const marking_t *marking)
{
    return marking->ends && (marking->origin == MARK_SHOWN || marking->origin == MARK_SPANNED);
}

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
    numbers_t header_lines; /* in which the header stands again */
    stamp_span_t *spans;    /* for each section */
    marking_t *markings;    /* likewise */
    bool counts_through;    /* see counted.h */
    const file_publisher_t *publisher;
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
 * by /, by a beginning that is unique, or by # and its column's number. "" means the only one.
 * nullptr on failure. */
track_t *recording_find(recording_t *recording, const char *name, place_t place);

/* Whether it is a series in its own right: not the rows' numbers, a column without values, or one
 * tariff's part of another series. */
bool recording_offers(const recording_t *recording, const track_t *track);

static inline const file_section_t *recording_section(const recording_t *recording,
                                                      const track_t *track)
{
    return &recording->layout.sections.at[recording->groups.at[track->group].section];
}

static inline const marking_t *recording_marking(const recording_t *recording, const track_t *track)
{
    return &recording->markings[recording->groups.at[track->group].section];
}

/* The curve of a wanted track, which lasts until the next call. nullptr on failure. Without a unit,
 * it serves only for its extent. */
const rates_t *recording_curve(recording_t *recording, const track_t *track);

/* Fails, asking for it, if the track has no unit, or one that does not suit the series' keys. */
bool recording_check_unit(const recording_t *recording, const track_t *track);

/* Warns that so many missing values were filled in, unless none were. */
void recording_tell_filled(const recording_t *recording, int64_t filled);

/* Frees the values of a track that is done with. */
void recording_release(track_t *track);

void recording_free(recording_t *recording);
