/* The options that describe a series file, for each command that reads one. */
#pragma once

#include "common/base/options.h"
#include "common/input/series/spec.h"

/* Rows for a program's options. Each is named as its key in docs/series.md. */
// clang-format off
#define SERIES_OPTIONS \
    {"unit", "UNIT", "W, kW, MW, Wh, kWh, MWh, ct/kWh, p/kWh, EUR/MWh and the like", 0}, \
    {"zone", "ZONE", "of stamps that have no offset, such as Europe/Berlin", 0}, \
    {"stamp", "start|end", "which end of its interval a stamp marks", 0}, \
    {"cumulative", nullptr, "the values are a meter's readings", 0}, \
    {"gaps", "HOW", "fill them: interpolate, previous or zero", 0}, \
    {"dates", "ORDER", "day-first or month-first", 0}, \
    {"decimal", "MARK", "point or comma", 0}, \
    {"sheet", "NAME", "of a workbook, or its number from 1", 0}, \
    {"unzip", "FILE", "the one to read, of those in a zip archive", 0}, \
    {"encoding", "NAME", "such as WINDOWS-1250", 0}, \
    {"separator", "NAME", "comma, semicolon, tab or bar", 0}, \
    {"shape", "SHAPE", "columns, long or days", 0}, \
    {"time", "COLUMN", "that holds the times", 0}, \
    {"id", "COLUMN", "that tells the series of a long table apart", 0}
// clang-format on

/* The file at `path` as those options describe it. The texts last as long as the call and the
 * arena. A value that is not allowed fails as a wrong call. */
bool series_options_read(call_t *call, const char *path, arena_t *arena, series_spec_t *spec);

/* The same as an entry under `series:`, not yet checked. */
node_t *series_options_entry(const call_t *call, const char *path, arena_t *arena);

/* The name of one of those options that the call has, or nullptr. */
const char *series_options_given(const call_t *call);
