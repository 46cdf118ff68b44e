/* What lem profile has found, from its JSON, as people read it. */
#pragma once

#include "common/base/json.h"

void series_facts_print_file(const json_t *file);
void series_facts_print_one(const json_t *facts);
void series_facts_print_list(const json_t *list);
