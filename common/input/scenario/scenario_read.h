/* Reading a scenario. Its series are read apart, so that each program loads only what it needs. */
#pragma once

#include "common/input/document/fields.h"
#include "common/model/scenario.h"

/* Gives the sections that a scenario may have beside its own keys, one by one, and then nullptr.
 * The programs pass mechanism_section. */
typedef const section_t *section_list_fn(size_t index);

/* Fills `scenario` from a file, with `sets` (each KEY=VALUE; may be nullptr) applied, and reports
 * all problems. Call scenario_free whether or not it succeeds; that holds for all three. */
bool scenario_read(scenario_t *scenario, const char *path, const texts_t *sets,
                   section_list_fn *sections, err_t *err);

/* The same from YAML or JSON text, such as a stored scenario. `path` stands for its file. */
bool scenario_parse(scenario_t *scenario, const char *text, const char *path, const texts_t *sets,
                    section_list_fn *sections, err_t *err);

/* Only the rules of a file, for one slot and without participants. Every key may be left out, and
 * so may the file (nullptr). */
bool scenario_read_rules(scenario_t *scenario, const char *path, const texts_t *sets,
                         section_list_fn *sections, err_t *err);

/* Loads the series behind the prices and fees if `prices`, and behind the load and generation of
 * `participants`, a list of indices (nullptr for all). What has values already is left alone. */
bool scenario_load_series(scenario_t *scenario, bool prices, const indices_t *participants,
                          err_t *err);

void scenario_free(scenario_t *scenario);
