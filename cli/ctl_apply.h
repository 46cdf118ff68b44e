/* `lem ctl SCENARIO apply`: finds how the scenario differs from the run's, and gives that as a
 * change.
 */
#pragma once

#include "cli/ctl_call.h"
#include "common/model/scenario.h"

bool ctl_apply(ctl_t *ctl);

/* The daemon knows no strategies and reads no loads, so what their agents will need is checked
 * before participants join or change. */
bool ctl_check_participants(scenario_t *scenario, const indices_t *participants, err_t *err);
