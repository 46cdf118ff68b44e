/* One book through the exchange, with a mechanism in the root area alone: what `lem clear` does. */
#pragma once

#include "common/input/scenario/book_read.h"
#include "server/book/mechanism.h"

typedef struct {
    word_t mechanism;
    bool compare; /* with the optimum */
    bool explain; /* each order */
} clear_options_t;

/* The result as `lem clear --json` prints it, or nullptr. It changes `rules`, which are from
 * scenario_read_rules and book_read, to those of a market in which only the root clears. */
json_t *clear_book(scenario_t *rules, const book_rows_t *rows, clear_options_t options, err_t *err);
