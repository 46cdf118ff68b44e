/* The wall clock as the market believes it. A jump is followed only once it has lasted; until then
 * time goes on by a steady clock. So a false time that is soon put right closes no slots. */
#pragma once

#include "common/base/base.h"

typedef struct {
    int64_t doubt_ms;  /* how long a jump must last */
    int64_t offset_ms; /* believed time less steady time */
    bool doubting;
    int64_t doubted_offset_ms, doubted_since_ms;
} clock_jump_t;

/* Both take a reading of each clock. */
clock_jump_t clock_jump_start(int64_t doubt_ms, int64_t wall_ms, int64_t steady_ms);
int64_t clock_jump_now(clock_jump_t *jump, int64_t wall_ms, int64_t steady_ms);
