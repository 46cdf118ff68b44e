/* The readers of a scenario's sections, for the other files of this folder. */
#pragma once

#include "common/input/document/fields.h"
#include "common/model/scenario.h"

/* Gives the scenario a section of options, with its defaults. */
void rules_add_section(scenario_t *scenario, const section_t *section, arena_t *arena);

/* `grid`, `tariffs` and `sharing`. */
bool tariffs_read(grid_prices_t *grid, const node_t *root, const fields_context_t *context);

/* Those, `levels`, `forward_after` and the mechanisms' options. */
bool rules_read(scenario_t *scenario, const node_t *root, const fields_context_t *context);

/* Fails unless the document gives `key` a value in that section. */
bool rules_require(const node_t *root, const char *section, const char *key, err_t *err);
bool rules_require_prices(const node_t *root, err_t *err);

/* `events`, once all else is read. Their changes are added only if that was `sound`. Whether their
 * areas exist is for the exchange to say. */
bool events_read(scenario_t *scenario, const node_t *list, bool sound,
                 const fields_context_t *context);

/* `temperature` and `degree_days`, before any participant. */
bool weather_read(scenario_t *scenario, const node_t *root, const fields_context_t *context);

/* Once the temperature is loaded from that file: checks it, and finds the degree days if need be.
 */
bool weather_finish(const scenario_t *scenario, const struct series_spec *series, const char *path,
                    err_t *err);

/* `defaults` and `participants`, which is a list by now. */
bool participants_read(scenario_t *scenario, const node_t *root, const fields_context_t *context);

/* One row, with `defaults` for the keys that it leaves out. It is not added to the scenario. */
bool participants_read_row(const scenario_t *scenario, node_t *row, const node_t *defaults,
                           participant_spec_t *spec, const fields_context_t *context);

/* The number of areas on a path, the root not counted. */
size_t area_path_depth(const char *path);

/* `sample`: keeps that many of the participants, evenly spread over their list; 0 keeps all. */
void variation_sample(node_t *list, int wanted);

/* `production_ratio`, once everyone's series are loaded. */
bool variation_scale_generation(scenario_t *scenario, err_t *err);
