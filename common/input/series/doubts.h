/* What a series file is read in spite of, and the user is warned of. For recording.c. */
#pragma once

#include "common/input/series/recording.h"

/* For a track whose curve has just been built. Each kind is told once for the file. */
void doubts_voice(recording_t *recording, const track_t *track);
