/* The names of a recording's series, for recording.c. */
#pragma once

#include "common/input/series/recording.h"

/* `name` as a table's cells have it: 007 where the file writes ="007". */
const char *names_plain(const char *name, arena_t *arena);

/* Whether a wanted name could mean the track, or a sum with it, once all groups are known. */
bool names_may_mean(const recording_t *recording, const map_t *wanted, const track_t *track);

/* Finds the labels that tell the groups apart. If a column of labels only splits one series, as a
 * reading's status does, it takes that from the layout and returns false: the rows must then be
 * read again. */
bool names_choose_labels(recording_t *recording);

/* Names each track by those labels and by its heading. */
void names_assign(recording_t *recording);
