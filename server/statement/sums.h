/* The exact sums behind statements, from one pass over a period's entries and trades. */
#pragma once

#include "server/statement/statement.h"

/* Adds to the statements of `count` participants in a row. They have their lines up to
 * LINE_DAY_CHARGE, and agree in all but the participant. The peak charges join the lines, the
 * corrections of earlier months go to `earlier`, and no amount gets its cents. The run has
 * `settled` slots that are settled. */
void sums_read(db_t *db, statement_t *statements, size_t count, int32_t settled);
