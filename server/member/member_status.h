/* One member's part of a running market at one moment, copied for another thread. It has what the
 * database does not have yet. */
#pragma once

#include "server/web/hub_channel.h"

typedef struct {
    bool is_known; /* else the run has no such participant, and the rest is zero */
    moment_t now;
    bool paused;
    membership_t membership;
    VEC(order_state_t) orders;  /* of the open slot, until its gate has closed */
    VEC(tariff_prices_t) ahead; /* its tariff's, from the next slot on, as far as they are known */
} member_status_t;

/* For a channel that is asked about participants' names. A copy costs the same in any market. */
extern const copier_t member_status_copier;
