/* Whether a file's stamps mark the starts or the ends of their intervals. */
#pragma once

#include "common/input/series/recording.h"

/* Fills in `marks` of a recording whose rows have been read. */
void marks_decide(recording_t *recording);

/* Whether stamps from and to these times of the day have at least one edge of whole days' ends. */
static inline bool marks_may_be_ends(int first, int last, int step)
{
    return first != 0 && (first == step || last == 0);
}

/* The column whose readings rise by the values of `column`, or NONE. Both are positions in the
 * layout's values. `*mark` becomes the end of its interval at which a value then stands. */
uint32_t marks_find_counter(const layout_t *layout, uint32_t column, stamp_mark_t *mark);
