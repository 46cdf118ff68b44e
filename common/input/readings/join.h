/* Files of official readings that are given at once, made into one. A meter's import and export may
 * each have a file, and so may each month. */
#pragma once

#include "common/input/readings/readings_file.h"

/* Joins the meters that have the same name. It fails, and leaves `joined` empty, if two files
 * disagree on a slot. It warns of the meters that lack a direction, and of the slots that get no
 * reading. It uses up the readings of the `files`, which the caller still frees. */
bool readings_join(readings_file_t *joined, readings_file_t *files, size_t count,
                   const timing_t *time, err_t *err);
