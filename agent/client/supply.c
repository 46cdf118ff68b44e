#include "agent/client/supply.h"

#include "common/base/log.h"
#include "common/input/scenario/profiles.h"
#include "common/input/scenario/scenario_read.h"

/* A strategy may plan a whole day, backwards too. */
enum { MARGIN_DAYS = 2 };

/* Where the first of the series ends that a coming slot needs. */
static int32_t end_of_values(const supply_t *supply, int32_t slot)
{
    const weather_t *weather = supply->scenario->weather;
    int32_t end = !weather || !weather->temperature.source.text ? LIMIT_SLOTS
                  : weather->temperature.values                 ? weather->temperature.end
                                                                : 0;
    vec_each (index, supply->participants) {
        participant_each_row (row,
                              participant_row(&supply->scenario->participants.at[*index], slot)) {
            const profile_t *profiles[] = PARTICIPANT_PROFILES(row);
            for (size_t i = 0; i < COUNT(profiles); i++)
                if (profiles[i]->source.text && profiles[i]->end < participant_row_end(row))
                    end = MIN(end, profiles[i]->values ? profiles[i]->end : 0);
        }
    }
    return end;
}

void supply_keep_up(supply_t *supply, int32_t slot)
{
    const timing_t *time = &supply->scenario->time;
    if (slot < supply->looked_in)
        return;
    supply->looked_in = slot + 1;
    int32_t margin = timing_slots_in(time, MARGIN_DAYS);
    int32_t end = end_of_values(supply, slot);
    if (end >= MIN(time->slots, slot + margin))
        return;
    int32_t ahead = MIN(timing_slots_in(time, LIMIT_REPEAT_DAYS), LIMIT_REPEAT_SLOTS);
    uint64_t stamp = profiles_stamp(supply->scenario);
    if (stamp == supply->stamp && slot < supply->read_in + ahead / 2)
        return;
    supply->stamp = stamp;
    supply->read_in = slot + 1;
    err_t problems = {};
    int32_t first = MAX(MIN(end, slot), slot - LIMIT_RESTORED_SLOTS) - margin;
    profiles_reload(supply->scenario, supply->participants, MAX(0, first),
                    MIN(time->slots, slot + ahead), &problems);
    log_problems(LOG_AT_WARNING, &problems);
    mem_give_back();
}

bool supply_load_prices(supply_t *supply, err_t *err)
{
    supply->has_prices =
        supply->has_prices || scenario_load_series(supply->scenario, true, &(indices_t){}, err);
    return supply->has_prices;
}
