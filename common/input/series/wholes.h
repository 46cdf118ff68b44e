/* A meter's tariff registers, such as those of the day and of the night, are one series. So are
 * rows that differ only in their unit, as Wh and kWh do. */
#pragma once

#include "common/input/series/recording.h"

/* Adds a track for the sum of each such set of named tracks, unless the file has their total, and
 * makes it their `whole`. The new tracks have no names yet. */
void wholes_add(recording_t *recording);
