/* What tariffs charge for each calendar month's highest slot. Days are planned apart, so this is
 * added when they are gathered. */
#pragma once

#include "lab/plan/outcome.h"

/* Notes in a day's value what each participant's peak of that day would cost, if any costs. */
void peak_charges_note(json_t *value, const day_t *day, const day_outcome_t outcomes[CASE_COUNT]);

/* For an array of such values in order, which it changes. Each day's costs and bills get by how
 * much the charges of its month have risen, and the notes go. */
void peak_charges_add(json_t *days);
