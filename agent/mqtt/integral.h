/* The counter that is made of a power. */
#pragma once

#include "agent/meter/spool.h"
#include "agent/mqtt/market_time.h"

/* It begins zeroed but for `may_fall` and `shown`. */
typedef struct {
    bool may_fall;
    shown_value_t shown; /* the last count that has got into a line */
    shown_value_t count; /* the newest, if it has a power */
    bool has_power;
    double power_kw;
} integral_t;

/* Counts on to `instant` with the power before, or with `kw` if there was none, as after a restart.
 * If the count shown is more than `longest_s` old, the counter begins anew instead. UNKNOWN if it
 * has passed that instant. */
energy_t integral_add(integral_t *integral, const market_time_t *clock, int64_t instant, double kw,
                      int64_t longest_s);

/* Whether such a counter has begun anew between two of its counts. */
bool integral_is_anew(energy_t before, energy_t after);
