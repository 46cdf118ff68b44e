/* What a participant is told as a slot opens. */
#pragma once

#include "common/model/message.h"
#include "common/model/scenario.h"

/* The slot's opening with the prices of a participant's own tariff in place of the usual ones. */
static inline opening_t opening_for(const scenario_t *scenario, uint32_t participant, int32_t slot,
                                    const opening_t *usual)
{
    opening_t own = *usual;
    if (!usual->trading || scenario_grid(scenario, slot)->tariffs.n == 0)
        return own;
    const tariff_t *tariff =
        scenario_tariff(scenario, &scenario->participants.at[participant], slot);
    if (tariff->name) {
        own.import_price = profile_at(&tariff->import_price, slot);
        own.export_price = profile_at(&tariff->export_price, slot);
    }
    return own;
}
