/* The readers of a scenario's sections, for the other files of this folder. */
#pragma once

#include "common/input/document/fields.h"
#include "common/model/scenario.h"

/* `grid`, `levels` and the mechanisms' options. */
bool rules_read(scenario_t *scenario, const node_t *root, const fields_context_t *context);

/* Once prices are loaded: no fee is negative, or below that of a level further in. */
bool rules_check_fees(const scenario_t *scenario, err_t *err);

/* `events`. Whether their areas exist is for the exchange to say. */
bool events_read(scenario_t *scenario, const node_t *list, const fields_context_t *context);

/* `defaults` and `participants`, which is a list by now. */
bool participants_read(scenario_t *scenario, const node_t *root, const fields_context_t *context);

/* The number of areas on a path, the root not counted. */
size_t area_path_depth(const char *path);

/* `sample`: keeps that many of the participants, evenly spread over their list; 0 keeps all. */
void variation_sample(node_t *list, int wanted);

/* `production_ratio`, once everyone's series are loaded. */
bool variation_scale_generation(scenario_t *scenario, err_t *err);
