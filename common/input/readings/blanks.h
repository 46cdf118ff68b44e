/* Some files leave a direction empty when nothing flowed that way. In others, that is a gap. */
#pragma once

#include "common/base/base.h"

typedef enum { CELL_EMPTY, CELL_MISSING, CELL_ZERO, CELL_ENERGY } cell_kind_t;

/* Counts one meter's rows. A zeroed one has seen none. */
typedef struct {
    size_t empty_imports, empty_exports; /* beside a number in the other direction */
    size_t full_rows;
    bool writes_zeros; /* in a full row */
} blanks_t;

void blanks_add(blanks_t *blanks, cell_kind_t imported, cell_kind_t exported);

/* Whether an empty cell beside a number in the other direction means zero. */
bool blanks_are_zeros(blanks_t blanks);
