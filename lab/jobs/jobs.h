/* Numbered jobs that each give a JSON object, run side by side. Each runs in a process of its own,
 * so one that crashes or runs out of memory fails alone. */
#pragma once

#include <jansson.h>

#include "common/base/err.h"

typedef struct {
    indices_t todo;
    /* Does one job. nullptr, and a reason, on failure. */
    json_t *(*work)(void *context, uint32_t job, err_t *err);
    /* Takes over a result, in any order. That of a failed job is {"error": TEXT}. Returning false
     * stops the rest. */
    bool (*take)(void *context, uint32_t job, json_t *result, err_t *err);
    void *context;
    int processes;     /* at once, on one machine; 0 for one on each core */
    const char *label; /* of the progress bar */
} jobs_t;

/* Who runs the jobs. Under MPI every rank makes the same call, but only the one that leads has a
 * `todo`, gets the results, and may write anything. */
typedef struct {
    bool leads;
    bool (*run)(const jobs_t *jobs, err_t *err);
} crew_t;

/* This machine alone. */
extern const crew_t jobs_local_crew;

/* Runs one job in a process of its own, and returns its result as text, which the caller frees. */
char *jobs_run_one(const jobs_t *jobs, uint32_t job);

/* Hands such a text to `take`. */
bool jobs_deliver(const jobs_t *jobs, uint32_t job, const char *text, err_t *err);
