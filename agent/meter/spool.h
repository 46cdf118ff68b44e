/* A meter file that the agent writes itself, for one participant. Each line is in the file before
 * the meter is given it, and a restarted agent reads them all again. */
#pragma once

#include "agent/meter/metering.h"

typedef struct spool spool_t;

/* What a column showed at some time. */
typedef struct {
    int64_t instant;
    int64_t value; /* UNKNOWN if there is none */
} shown_value_t;

/* Gives the participant's meter the lines that are there. `columns` has a bit for each column of
 * the lines to come. nullptr if the file cannot be used; later trouble is logged. */
spool_t *spool_open(struct event_base *base, metering_t *metering, uint32_t participant,
                    const char *path, unsigned columns, err_t *err);
void spool_close(spool_t *spool);

/* A value may be UNKNOWN. `paused` has a bit for the import or the export if slots are not to wait
 * for it; what it has gained by its next value is then spread over the pause. */
void spool_add(spool_t *spool, int64_t instant, const int64_t of[METER_VALUES], unsigned paused);

/* Leaves the slots from `instant` up to the next line without a reading. */
void spool_add_gap(spool_t *spool, int64_t instant);

/* That was added last, in this life or an earlier one. */
shown_value_t spool_last(const spool_t *spool, meter_column_t column);

/* Says how far the market has come, so that lines which are too old to matter can go. */
void spool_note_market(spool_t *spool, int64_t instant);
