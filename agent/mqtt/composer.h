/* Makes a meter's lines of what its gauges show, and hands them to its spool. */
#pragma once

#include "agent/meter/spool.h"
#include "agent/mqtt/gauge.h"

typedef struct composer composer_t;

/* What has come for a line. The gauges that it came for are marked as gathered. */
typedef struct {
    int64_t instant;
    bool is_stamped;
    bool has_grid; /* the meter has spoken, so values that still hold are repeated */
} occasion_t;

typedef struct {
    int64_t instant;
    int64_t of[METER_VALUES];
    unsigned paused; /* as for spool_add */
} composed_line_t;

/* Both must outlive it. */
composer_t *composer_new(const panel_t *panel, spool_t *spool);
void composer_free(composer_t *composer);

/* The devices of whose capacity a charge in percent is a share. */
void composer_note_devices(composer_t *composer, const devices_t *devices);

/* Marks the gauges whose values the line has as shown. */
composed_line_t composer_line(composer_t *composer, occasion_t occasion);

/* For a line that stands for all which were composed but not written: its counts of powers go on
 * from the spool's. */
void composer_recount(composer_t *composer, composed_line_t *line);

/* With whatever the spool must have before it, to end a pause or to mark a gap. */
void composer_write(composer_t *composer, const composed_line_t *line);
