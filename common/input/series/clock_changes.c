#include "common/input/series/clock_changes.h"

#include "common/input/time/tzdata.h"

/* One for each common rule. */
static const struct {
    const char *zone, *region;
} rules[] = {
    {"Europe/Berlin", "Europe"},
    {"America/New_York", "North America"},
    {"Australia/Sydney", "Australia"},
    {"Pacific/Auckland", "New Zealand"},
};

/* Clocks change on a Sunday, in the night. Hours that are counted through lack the day's last. */
const char *clock_changes_explaining(const rates_t *rates, const piece_t *piece)
{
    bool is_gap = piece->kind == PIECE_GAP;
    int64_t missing = piece->to - piece->from - (rates->spec->cumulative ? rates->step : 0);
    if (!rates->is_local || rates->step > HOUR || (is_gap && missing != HOUR))
        return nullptr;
    int64_t local = zone_local(rates->zone, piece->from);
    date_t date = calendar_date(local);
    if (date.weekday != 6 || (date.second > 4 * HOUR && !(is_gap && date.second == 23 * HOUR)) ||
        zone_day_length(rates->zone, local - date.second) != DAY)
        return nullptr;
    const char *found = nullptr;
    for (size_t i = 0; !found && i < COUNT(rules); i++) {
        zone_t zone = {};
        err_t err = {};
        if (tzdata_load(rules[i].zone, (place_t){}, &zone, &err) &&
            zone_day_length(&zone, local - date.second) == (is_gap ? DAY - HOUR : DAY + HOUR))
            found = rules[i].region;
        err_clear(&err);
        vec_free(&zone);
    }
    return found;
}
