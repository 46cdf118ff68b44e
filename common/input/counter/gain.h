/* What a counter has counted between two instants, by the lines that are believed. */
#pragma once

#include "common/input/counter/counter.h"

typedef enum {
    GAIN_KNOWN,
    GAIN_TOO_EARLY, /* the time begins before the first believed line */
    GAIN_TOO_LATE,  /* it ends after the last */
    GAIN_LOST,      /* it lies between an old meter's last line and a new one's first */
} gain_status_t;

typedef struct {
    gain_status_t status;
    energy_t energy; /* 0 unless it is known */
    /* If the time ends within a gap in the lines, the instant of the line after the gap. That stamp
     * may be wrong, so a live meter waits for its time to come. Otherwise the time's end. */
    int64_t shown_at;
} gain_t;

/* The energy between two lines is spread evenly. Where the counter begins anew, it is left out. */
gain_t counter_gain(const counter_t *counter, int64_t from, int64_t to);
