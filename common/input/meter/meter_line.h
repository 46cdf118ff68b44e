/* A line of a real meter's file, and what a meter says of a slot. docs/meters.md describes both. */
#pragma once

#include "common/base/err.h"
#include "common/model/message.h"
#include "common/model/scenario.h"

typedef enum {
    /* Energies of a slot, or counters. */
    METER_NET,
    METER_IMPORT,
    METER_EXPORT,
    METER_DEMAND,
    METER_GENERATION,
    METER_ENERGIES,
    /* States at the slot's end, or at the line's time. */
    METER_CHARGE = METER_ENERGIES,
    METER_EV_CHARGE,
    METER_EV_PRESENT, /* 1 or 0 */
    METER_VALUES,
    /* The columns that hold no value. */
    METER_SLOT = METER_VALUES,
    METER_TIME,
    METER_DATE,
    METER_PARTICIPANT,
    METER_COLUMNS
} meter_column_t;

/* In a line of counters, the cell of one that was not read at that time. */
#define METER_NOT_READ "-"

/* The heading of each, then nullptr. */
extern const char *const meter_column_names[];

typedef struct {
    uint32_t participant;
    place_t place;
    bool has_counters; /* if not, `instant` is the start of a slot, and the energies are its own */
    bool restarts;     /* it is its participant's first in a file that was cut or replaced */
    int64_t instant;
    unsigned columns;         /* a bit for each that its header has */
    int64_t of[METER_VALUES]; /* UNKNOWN where there is none */
    unsigned blanks;          /* a bit for each of its energies whose cell is empty */
} meter_line_t;

typedef struct {
    int32_t slot; /* negative before the run: then it only serves the forecast */
    /* The lines that it came from have been contradicted, and there are no others. It then only
     * serves to correct what was reported. */
    bool withdrawn;
    energy_t net, demand, generation; /* all from here on but `net` may be UNKNOWN */
    energy_t imported;                /* as in a reading_t */
    energy_t charge, ev_charge;
    int64_t ev_present;
} measurement_t;

/* From a slot's values. False, with the column in `*beyond`, if one is beyond a reading's limit. */
bool measurement_of(int32_t slot, const int64_t of[METER_VALUES], measurement_t *measured,
                    meter_column_t *beyond);
