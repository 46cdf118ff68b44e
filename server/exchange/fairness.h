/* How evenly a market's saving falls on its participants. */
#pragma once

#include <jansson.h>

#include "common/model/units.h"

/* Adds `loser_count`, `worst_loss` and `savings_gini` for these savings, which it sorts. */
void fairness_put(json_t *json, total_t *savings, size_t count);
