/* Files of official readings on their way into a run, for `lem readings` and `lem ctl readings`. */
#pragma once

#include "cli/series_options.h"
#include "common/model/scenario.h"
#include "common/wire/wire.h"

// clang-format off
#define OFFICIAL_OPTIONS \
    {"meter", "NAME", "whose readings a file holds that names nobody (default: the file's name)", 0}, \
    {"energies", nullptr, "the values are the energies of intervals, even if they look like counters", 0}, \
    SERIES_OPTIONS
// clang-format on

/* Where the readings go. */
typedef struct {
    const timing_t *time;
    const char *currency;
    size_t sharers; /* as scenario_sharers */
    /* Gives the run a COMMAND_OFFICIAL. The effect need only last until the next call; nullptr is a
     * failure. */
    const Lem__Effect *(*take)(void *context, const command_t *command, bool dry_run, err_t *err);
    /* Makes all that was taken last. It may be nullptr. */
    bool (*finish)(void *context, err_t *err);
    void *context;
} official_target_t;

/* Reads the files as one, tries all of it, and then gives it unless the call has --dry-run. It
 * prints what each bill changes by. */
bool official_give(call_t *call, const char *const *paths, size_t count,
                   const official_target_t *target);
