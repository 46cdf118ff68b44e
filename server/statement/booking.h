/* When the ledger's corrections were posted, as seen from a period. Their numbers rise with time,
 * and each slot has noted the highest as it opened. */
#pragma once

#include "common/input/time/period.h"
#include "server/store/db.h"

/* The postings above `before` and up to `last` were made during the period. Those after the run's
 * end count in its last period. A file of an earlier version has not dated its corrections: for
 * every period they are not above `before`, and so count with the slots that they correct. */
typedef struct {
    int64_t before, last;
    int64_t last_in_time; /* like `last`, but without those after the run's end */
} booking_t;

booking_t booking_read(db_t *db, const timing_t *time, const period_t *period);
