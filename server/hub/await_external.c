#include "server/hub/await_external.h"

bool await_external_is_over(await_external_t *wait, const scenario_t *scenario,
                            const seats_t *seats, const matchers_t *matchers)
{
    for (; wait->for_participants && wait->checked < scenario->participants.n; wait->checked++)
        if (scenario->participants.at[wait->checked].active &&
            participant_is_external(&scenario->participants.at[wait->checked]) &&
            !seats_is_held(seats, wait->checked))
            return false;
    return matchers_are_here(matchers);
}
