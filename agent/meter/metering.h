/* `lem-agent --meter`: joins a file of readings to the participants of a process. */
#pragma once

#include <stdio.h>

#include "agent/meter/follow.h"
#include "agent/participant/participant.h"
#include "common/input/meter/meter_read.h"

/* A zeroed one does nothing. */
typedef struct {
    const scenario_t *scenario;
    meter_t **meters; /* by participant; nullptr for those of other processes */
    meter_reader_t *reader;
    follower_t *follower;
    FILE *schedule; /* or nullptr */
    bool has_lines;
    planned_fn *announce; /* is told of each plan too, unless it is nullptr */
    void *announce_context;
} metering_t;

/* Makes meters for `participants`, and follows `path` for them, unless that is nullptr. Their
 * storage's plans are added to `schedule`, unless that is nullptr. */
bool metering_open(metering_t *metering, struct event_base *base, const scenario_t *scenario,
                   const indices_t *participants, const char *path, const char *schedule,
                   err_t *err);

/* Gives a line to its participant's meter. The context is the metering. */
meter_line_fn metering_take;

/* For `participant.meter`. nullptr if nothing is followed. */
static inline meter_t *metering_meter(const metering_t *metering, uint32_t participant)
{
    return metering->meters ? metering->meters[participant] : nullptr;
}

void metering_close(metering_t *metering);
