/* A daemon's answers to `lem ctl`, for people or as JSON. */
#pragma once

#include "common/model/scenario.h"
#include "proto/lem.pb-c.h"

/* The market's start, zone and slots. The caller frees the zone. */
timing_t status_timing(const Lem__Market *market);

/* When a slot's delivery starts, in the market's zone if this machine knows it. */
stamp_t status_slot_start(const Lem__Market *market, int64_t slot);

void status_print(const Lem__Market *market, const Lem__Status *status, bool json);
void status_print_flows(const Lem__Market *market, const Lem__Flows *flows, bool json);
