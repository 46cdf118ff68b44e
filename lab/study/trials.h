/* Running a study. */
#pragma once

#include "lab/jobs/jobs.h"
#include "lab/study/study.h"

typedef struct {
    const crew_t *crew;
    int processes;
    /* Or nullptr. Each finished run is added to this file at once, and is not run again as long as
     * the scenario, its series, the overrides and the version of lem are the same. */
    const char *log_path;
} trials_options_t;

/* An array with an object for each run: its numbers by name, or "error". nullptr on failure. */
json_t *trials_run(study_t *study, trials_options_t options, err_t *err);
