/* From exact amounts to cents that add up. */
#pragma once

#include "server/statement/statement.h"

/* To the nearest cent, and a half away from zero. */
void rounding_to_cents(amount_t *amount);

/* Gives lines the cents that add up to `total`, which is their exact sum in cents. Each is rounded
 * to the nearest cent; if that misses the total, those that were nearest to a half go the other
 * way. So no line is a cent or more from its exact amount. */
void rounding_share_out(statement_lines_t *lines, total_t total);
