/* The results of `lem compare` and `lem sweep`, for people. */
#pragma once

#include <jansson.h>

/* `table` is from results_table. */
void comparison_print(const json_t *table);
