/* The options by which statement, report and export choose a part of a stored run. */
#pragma once

#include "common/base/options.h"
#include "server/report/selection.h"

// clang-format off
#define OPTIONS_OF_PERIOD \
    {"month", "YYYY-MM", "only this calendar month, on the market's clock", 0}, \
    {"from", "WHEN", "from this date or time on (default: the run's start)", 0}, \
    {"to", "WHEN", "up to and including this date, or until this time (default: the run's end)", 0}
// clang-format on

#define OPTION_PARTICIPANT(help) {"participant", "NAME", help, 0}

/* The first of the period's options that was given, without its dashes; or nullptr. */
const char *selection_period_option(const call_t *call);

/* Reads these options. A period outside the run and an unknown name fail as a wrong call. */
bool selection_from_options(call_t *call, const scenario_t *scenario, selection_t *selection);
