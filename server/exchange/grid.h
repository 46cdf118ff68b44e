/* Fees and islands: what the grid operator has ordered for each area, by a command or by the
 * scenario's events. An order holds from the next slot that opens. */
#pragma once

#include "common/model/message.h"
#include "server/book/areas.h"

typedef struct grid grid_t;

/* `emit` gets an EVENT_GRID for each change, and an EVENT_NOTICE for an event that is left out. */
grid_t *grid_new(const scenario_t *rules, const areas_t *areas, event_fn *emit, void *context);
void grid_free(grid_t *grid);

/* The tree has gained areas. */
void grid_add_areas(grid_t *grid);

/* Whether the scenario's events name areas that exist, and keep fees from falling outward. */
bool grid_check_events(const scenario_t *scenario, err_t *err);

/* Takes a COMMAND_FEE or COMMAND_ISLAND, which is to hold from `slot`. */
bool grid_submit(grid_t *grid, const command_t *command, int32_t slot, err_t *why);

/* Applies the scenario's events of the slots from `first` to `last`, both included. */
void grid_apply_events(grid_t *grid, int32_t first, int32_t last);

/* An area's fee and islanding in `slot`, as they have been ordered so far. */
grid_change_t grid_terms(const grid_t *grid, uint32_t area, int32_t slot);

/* The same with the levels of other rules. */
grid_change_t grid_terms_under(const grid_t *grid, const scenario_t *rules, uint32_t area,
                               int32_t slot);

/* Those that held in an earlier slot, whose `rules` are given. */
grid_change_t grid_past_terms(const grid_t *grid, const scenario_t *rules, uint32_t area,
                              int32_t slot);
