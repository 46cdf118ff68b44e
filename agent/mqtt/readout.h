/* One participant's meter as it shows in messages, turned into lines for its spool. */
#pragma once

#include "agent/meter/spool.h"
#include "agent/mqtt/market_time.h"
#include "agent/mqtt/payload.h"

typedef struct readout readout_t;

/* For those of `terms` that are the participant's, with its spool at `path`. nullptr on failure. */
readout_t *readout_new(struct event_base *base, metering_t *metering, uint32_t participant,
                       const mqtt_terms_t *terms, const market_time_t *clock, const char *path,
                       err_t *err);

/* Writes what has waited. */
void readout_free(readout_t *readout);

/* Passes over a topic that is not its own. `is_old` says that the broker has kept the message, so
 * that its arrival says nothing of its time. */
void readout_take(readout_t *readout, const char *topic, const payload_t *payload, bool is_old);

/* Messages may be missed from now on. */
void readout_interrupt(readout_t *readout);

/* After each move of the clock. */
void readout_tick(readout_t *readout);

/* The devices of whose capacity a charge in percent is a share. */
void readout_note_devices(readout_t *readout, const devices_t *devices);
