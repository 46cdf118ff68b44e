/* How the matches of a book compare with the best that could be done. */
#pragma once

#include "server/book/mechanism.h"

/* What the matches save against the grid, in cents. */
double optimum_saving_of(const book_t *book, const matches_t *matches);

/* The energy of `max-volume` and the saving of `welfare`, and what the matches lack of each. */
json_t *optimum_compare(const book_t *book, const mechanism_t *mechanism, const matches_t *matches);
