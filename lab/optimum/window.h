/* One linear program for a stretch of a run. */
#pragma once

#include "common/device/devices.h"

/* The slots from `first` up to `end` are solved, and the solution holds for those before `kept`. */
typedef struct {
    int32_t first, kept, end;
} window_t;

/* What a participant takes from one window into the next. A zeroed one begins the run. */
typedef struct {
    bool is_there[DEVICE_KINDS];
    double charges[DEVICE_KINDS]; /* in kWh */
    int month;
    double peak_charge; /* of that month so far, in cents */
} carried_t;

/* Adds what the kept slots cost, in the currency. `carried` is by participant. */
bool window_solve(const scenario_t *scenario, window_t window, carried_t *carried, double *cost,
                  err_t *err);
