/* The rows that follow from the scenario and from the exchange's events. */
#pragma once

#include "common/model/message.h"
#include "server/book/areas.h"
#include "server/store/writer.h"

typedef struct tables tables_t;

/* Goes on from what the database holds. */
tables_t *tables_new(writer_t *writer, const scenario_t *scenario);
void tables_free(tables_t *tables); /* `tables` may be nullptr */

/* For a new run: writes the scenario, and its levels, areas and participants. */
void tables_begin(tables_t *tables);

/* Writes an event's rows. One that `is_stored` already, as while a run resumes, is only counted.
 * `posting` is the highest before it. */
void tables_take(tables_t *tables, const event_t *event, int64_t posting, bool is_stored);
