/* The differences that `lem ctl apply` has found. */
#pragma once

#include "common/model/scenario.h"

/* `from` is the start of `slot`, from which they hold. */
void changes_print(const edits_t *edits, int32_t slot, stamp_t from, bool dry_run, bool json);
