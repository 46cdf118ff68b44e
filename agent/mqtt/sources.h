/* The `sources` of an MQTT file, with their presets filled in. */
#pragma once

#include "common/input/document/fields.h"
#include "common/input/meter/meter_line.h"

typedef enum { QUANTITY_ENERGY, QUANTITY_POWER, QUANTITY_SHARE, QUANTITY_PRESENCE } quantity_t;

/* One value in the messages of one topic. A column of a participant's meter is the sum of its
 * terms, which are all of one quantity and from one source. */
typedef struct {
    uint32_t participant;
    meter_column_t column;
    place_t place;
    size_t source; /* its position in the file */
    const char *topic;
    const char *path;         /* nullptr if the whole payload is the value */
    const char *time;         /* the path of the payload's own time, or nullptr */
    const char *availability; /* the topic that says when the source goes offline, or nullptr */
    bool on_change;           /* silence means that the value has stayed the same */
    bool is_preset;           /* the file does not ask for it by name */
    quantity_t quantity;
    const char *unit;
    double factor;      /* to kWh, kW or a share of 1, with its scale */
    const node_t *when; /* the word or words that mean present, or nullptr for the usual ones */
} mqtt_term_t;

typedef VEC(mqtt_term_t) mqtt_terms_t;

/* A column's key in a source. */
const char *source_key(meter_column_t column);

/* Adds the terms that are for any of `participants`. `sources` may be nullptr. */
bool sources_read(const node_t *sources, const scenario_t *scenario, const indices_t *participants,
                  mqtt_terms_t *terms, const fields_context_t *context);
