/* The series of an agent's own files, in a run that may outlast what was read of them. */
#pragma once

#include "common/model/scenario.h"

/* The sessions of one process share it. */
typedef struct {
    scenario_t *scenario;
    const indices_t *participants;
    /* The rest is zeroed. */
    uint64_t stamp;  /* of the files, as they were last read again */
    int32_t read_in; /* the slot in which that was, and the one in which they were looked at, + 1 */
    int32_t looked_in;
    bool has_prices;
} supply_t;

/* Reads the files again if their values end within days of `slot`, and they may have more. */
void supply_keep_up(supply_t *supply, int32_t slot);

/* Loads the prices, for a daemon that sends none. */
bool supply_load_prices(supply_t *supply, err_t *err);
