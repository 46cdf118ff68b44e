/* Whether the participants' shares fit into the whole. */
#pragma once

#include "common/model/scenario.h"

/* Checks the slots from `first` on. A series counts where it is loaded and known. */
bool shares_check(const scenario_t *scenario, int32_t first, err_t *err);
