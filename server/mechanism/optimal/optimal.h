/* The optimum that other mechanisms are compared with. */
#pragma once

#include "server/book/mechanism.h"

/* Matches with the saving of `welfare`. It is faster, since it does not prefer the
 * nearest pairs. */
match_fn optimal_any_welfare;
