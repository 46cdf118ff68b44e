/* Times that a scenario or an operator gives, as slots of a run. */
#pragma once

#include "common/model/scenario.h"

/* Sets the end of a run from its key `duration`, whose text is nullptr if it is left out. */
bool timing_read_duration(timing_t *time, word_t written, err_t *err);

/* The first slot that is not delivered before `at`: an instant, or a time since the start. */
bool timing_read_slot(const timing_t *time, word_t at, int32_t *slot, err_t *err);
