/* Which of a file's series belong to which meter, and what each of them measures. */
#pragma once

#include "common/input/legend/channel.h"
#include "common/input/series/recording.h"

/* It has a net, or else an import, an export or both. Its consumption is then the gross demand, and
 * it has no CHANNEL_EITHER. A meter without any values has no series at all. */
typedef struct {
    const char *name;
    track_t *first;        /* of its series, with or without values */
    track_t *of[CHANNELS]; /* or nullptr */
} meter_sources_t;

typedef VEC(meter_sources_t) sources_t;

/* For a recording that has been read whole. Fails where the meaning is in doubt. The names are in
 * its arena. Free `sources` with vec_free whether or not it succeeds. */
bool sources_find(sources_t *sources, recording_t *recording);
