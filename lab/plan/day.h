/* One day of a scenario as the solver wants it: in kWh and cents, with slots counted from 0. */
#pragma once

#include "common/device/devices.h"

/* The slots of a calendar day: `first` and up to `end`. */
typedef struct {
    int32_t first, end;
    bool reaches_midnight; /* else the run ends before it */
    char date[16];
} span_t;

/* The day that begins with slot `first`, as far as the run lasts. */
span_t day_span(const timing_t *time, int32_t first);

/* What a device may do in a slot. All is zero while an EV is away. */
typedef struct {
    bool present;
    bool begins;  /* the slot starts from `start`, not from the slot before */
    double start; /* a charge */
    double max_in, max_out;
    double low, high;         /* of the charge at the slot's end */
    double kept, gain, drain; /* as in freedom_t, but with nothing left for a heater */
} storage_slot_t;

/* What a device may do over the day. */
typedef struct {
    double efficiency;
    double floor, capacity;
    storage_slot_t *slots; /* nullptr if the participant has none, or it is away all day */
} storage_limits_t;

/* A tariff's prices, by slot. */
typedef struct {
    double *import_price, *export_price;
} day_prices_t;

typedef struct {
    const participant_spec_t *spec;
    uint32_t tariff;    /* among the day's */
    double slot_charge; /* a slot's part of its tariff's per_day */
    double per_peak_kw;
    /* By slot: whether nothing is to be gained by wasting energy, or by passing it through its
     * meter from one price to another. */
    bool *is_ordinary;
    double *demand, *generation;
    double *net;         /* their difference: a deficit, or a surplus if negative */
    double heat, heater; /* of the day; what the direct heater draws is part of `demand` */
    storage_limits_t devices[DEVICE_KINDS];
    bool stores; /* it has a device */
} participant_day_t;

typedef struct {
    const scenario_t *scenario;
    span_t span;
    size_t slots;
    day_prices_t *tariffs; /* of the participants; those with the same prices all day are one */
    uint32_t tariff_count;
    double arriving;                 /* the share of what a peer sends that is not lost */
    participant_day_t *participants; /* one for each that is active */
    uint32_t count;
    arena_t arena;
} day_t;

/* What a member does in a slot, in kWh. */
typedef struct {
    double import, export, curtailed;
    double received, sent; /* after the losses, and before them */
    double peer_price;     /* of what arrives, in cents */
    struct {
        double in, out;
        double charge; /* at the slot's end */
    } devices[DEVICE_KINDS];
} step_t;

/* How many participants a plan has: the scenario's active ones. */
uint32_t day_participant_count(const scenario_t *scenario);

void day_init(day_t *day, const scenario_t *scenario, span_t span);
void day_free(day_t *day);

static inline bool day_has_mixed_tariffs(const day_t *day)
{
    return day->tariff_count > 1;
}
