/* The part of a Welcome that restores a seat: its last reading, and what it has missed. */
#pragma once

#include "common/wire/wire.h"
#include "server/store/fills.h"
#include "server/store/store.h"

/* Adds them to `seat`, with memory from `arena`. */
void restore_seat(const scenario_t *scenario, const exchange_t *exchange, store_t *store,
                  fills_t *fills, uint32_t participant, const Lem__Hello *hello, arena_t *arena,
                  Lem__Seat *seat);

/* After that: adds its settled readings, from so many `slots` before its latest one. */
void restore_readings(const scenario_t *scenario, store_t *store, uint32_t participant,
                      int32_t slots, arena_t *arena, Lem__Seat *seat);

/* Adds the sum of its entries. */
void restore_bill(store_t *store, uint32_t participant, arena_t *arena, Lem__Seat *seat);
