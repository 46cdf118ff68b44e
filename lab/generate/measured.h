/* A community made around a user's own series files, for lem init. */
#pragma once

#include "common/base/options.h"
#include "common/input/series/recording.h"

enum { MEASURED_LOAD, MEASURED_PV, MEASURED_PRICE, MEASURED_FILES };

typedef struct {
    node_t *entry; /* nullptr if the file was not given */
    series_spec_t spec;
    recording_t recording;
    VEC(track_t *) tracks; /* that are used */
    texts_t reasons;       /* by track: why it is left out, or nullptr */
} measured_file_t;

typedef struct {
    const char *name;
    const char *sources[MEASURED_PRICE]; /* SERIES:COLUMN of its load and its PV, or nullptr */
    bool feeds_in;                       /* the file of loads has given it the second */
} measured_participant_t;

typedef struct {
    measured_file_t files[MEASURED_FILES];
    timing_t time; /* the period that all series share */
    VEC(measured_participant_t) participants;
    map_t participant_names, owners; /* the second by what their loads' names have in common */
    const char *currency;
    const char *import_price; /* SERIES:COLUMN, or nullptr */
    arena_t arena;
} measured_community_t;

/* Whether the call names any such file. */
bool measured_is_asked_for(const call_t *call);

/* Reads the files into a zeroed `measured`, and checks that they are whole over the period, which
 * `days` shortens unless it is 0. Call measured_free whether or not it succeeds. */
bool measured_read(measured_community_t *measured, call_t *call, int days);

/* The lines under `series:` for a scenario in `folder`, which exists. nullptr on failure. */
const char *measured_entries(measured_community_t *measured, const char *folder, err_t *err);

/* A failed write stays on the stream. */
void measured_write_participants(FILE *to, const measured_community_t *measured);

void measured_free(measured_community_t *measured);
