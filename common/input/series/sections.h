/* Tables that stand side by side in one file, each with times of its own. */
#pragma once

#include "common/input/series/sample.h"

typedef VEC(sample_table_t) sample_tables_t;

/* From left to right; one, if the file is to be read `as_one`. The caller frees each one's rows. */
sample_tables_t sections_find(const sample_t *sample, bool as_one);
