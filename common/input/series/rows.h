/* The pass over a series file's rows, for recording.c. */
#pragma once

#include "common/input/series/recording.h"

/* Fills the groups and tracks, which must be empty, and the spans. Adds what stands below the table
 * to the notes. If it sets `counts_through`, the rows must be read again. */
bool rows_read(recording_t *recording, const map_t *wanted);
