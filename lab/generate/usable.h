/* Which of a file's series lem init uses, and why it leaves out the others. */
#pragma once

#include "lab/generate/measured.h"

/* Fills the file's `tracks` with those of the right kind, which are prices or else energy. */
void usable_choose(measured_file_t *file, bool prices);

/* `why` says what it is, as in "a price". */
void usable_leave_out(measured_file_t *file, const track_t *track, const char *why);

/* Warns of every series and column that is not used, unless the user has named those that are. */
void usable_tell_left_out(measured_file_t *file);

typedef enum { DAY_UNKNOWN, DAY_WITH_NIGHT, DAY_WITHOUT_NIGHT } day_shape_t;

/* Whether the track stands still for the same hours of every day, as PV does and no home. Unknown
 * if it has less than a day, or steps of more than an hour. */
day_shape_t usable_day_shape(measured_file_t *file, const track_t *track);

/* Warns if no building could have the `values` of the track in the slots of `time`. */
void usable_doubt(const measured_file_t *file, const track_t *track, const int64_t *values,
                  const timing_t *time);
