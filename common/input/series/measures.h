/* What a file says that one of its series measures: in which unit, and in which direction. */
#pragma once

#include "common/input/series/recording.h"

/* What the file states, whatever the series' key `unit` says. */
unit_t measures_stated_unit(const recording_t *recording, const track_t *track);

/* The series' `unit`, or else what the file states. */
unit_t measures_unit(const recording_t *recording, const track_t *track);

/* The unit that it has if it is a temperature: by the series' `unit`, or else by its heading. */
unit_t measures_temperature_unit(const recording_t *recording, const track_t *track);

/* Whether its heading or its unit is that of another quantity, such as a temperature. */
bool measures_is_other(const recording_t *recording, const track_t *track);

/* Whether it stands beside other columns, states no unit, and is headed as a price or a cost. */
bool measures_is_money(const recording_t *recording, const track_t *track);

/* The unit in one of its labels, where that is another than its heading's; else unknown. */
unit_t measures_rival_unit(const recording_t *recording, const track_t *track);

/* A bit for each channel that it has, if its own name has those of `words`. A row above its
 * heading, or a note, may give its direction too. */
unsigned measures_channels(const recording_t *recording, const track_t *track, unsigned words);

/* Its meter, if a row of the header gives that; else nullptr. */
const char *measures_header_id(const recording_t *recording, const track_t *track);
