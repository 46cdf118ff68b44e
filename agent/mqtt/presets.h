/* Where well-known devices and programs put their values. */
#pragma once

#include "common/input/meter/meter_line.h"

typedef struct {
    meter_column_t column;
    const char *ending; /* of its topic, after the source's; nullptr for the preset's own */
    const char *path;   /* nullptr for a bare value */
} preset_term_t;

typedef struct {
    const char *name;
    const char *topic;  /* if the source gives none; nullptr if it must */
    const char *ending; /* of the topic that has its JSON, or nullptr */
    const char *time, *unit, *charge_unit, *availability; /* each may be nullptr */
    bool on_change;
    bool names_entities; /* a value is given as one of Home Assistant's entities */
    bool yields;         /* what another source gives too is left to that one */
    const preset_term_t *terms;
    size_t term_count;
} preset_t;

/* nullptr if there is none of that name, with the nearest in the error. */
const preset_t *preset_find(word_t name, err_t *err);
