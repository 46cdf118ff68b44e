/* Guests are the users' own programs that a scenario counts on: participants with the strategy
 * `external`, and the matchers that levels name. A daemon that has just started gives them time to
 * come, so that the same programs give the same run. */

#include "common/base/log.h"
#include "server/hub/hub_state.h"

static bool all_are_here(hub_t *hub)
{
    const scenario_t *scenario = hub->config.scenario;
    /* Without `await_guests`, participants are left to the clock's own patience. */
    for (size_t *next = &hub->guests_seen; hub->config.await_guests && *next < hub->seats.n;
         ++*next)
        if (participant_is_external(&scenario->participants.at[*next]) &&
            !hub->seats.at[*next].peer)
            return false;
    return matchers_are_here(hub);
}

int64_t guests_deadline(const hub_t *hub)
{
    return hub->config.await_guests ? PACE_NEVER : hub->since_ms + hub->config.pace.patience_ms;
}

void guests_poll(hub_t *hub, int64_t now_ms)
{
    if (hub->begun)
        return;
    if (hub->config.pace.kind == PACE_REAL || all_are_here(hub)) {
        hub->since_ms = now_ms;
        hub->begun = true;
    } else if (now_ms >= guests_deadline(hub)) {
        log_warning("a level's matcher has not come; the market begins without it");
        hub->begun = true;
    }
}
