/* A book of orders or curves in a table, for `lem clear`. */
#pragma once

#include "common/model/curve.h"
#include "common/model/scenario.h"

typedef struct {
    uint32_t participant;
    order_change_t order;
    curve_t curve; /* which the exchange never sees; flat for a plain order */
    place_t place;
} book_row_t;

typedef VEC(book_row_t) book_rows_t;

/* Reads the rows, and adds their participants to a scenario from scenario_read_rules. If that names
 * no levels, it gets as many as the book's areas need. */
bool book_read(scenario_t *rules, const char *path, book_rows_t *rows, err_t *err);
