/* What no row of a scenario shows by itself: that its tariff exists, and that the shares fit. */
#include "common/base/text.h"
#include "server/exchange/state.h"

/* Three shares of 0.33333334 are meant to be the whole. */
#define SHARES_MOST (SHARE_ONE + SHARE_ONE / 1000000)

static bool check_tariff(const grid_prices_t *grid, const participant_spec_t *row, const char *when,
                         err_t *err)
{
    const char *name = row->tariff.text;
    return !name || grid_tariff(grid, name)->name ||
           err_at(err, row->place, "%s has the unknown tariff '%s'%s; %s", row->name, name, when,
                  grid->tariffs.n ? text_hint_from(name, grid->tariffs.at, grid->tariffs.n, name)
                                  : "the scenario has no 'tariffs'");
}

static bool check_slot(const scenario_t *scenario, int32_t slot, err_t *err)
{
    const timing_t *time = &scenario->time;
    char *when = slot
                     ? text_format(" from %s on",
                                   calendar_format(&time->zone, timing_slot_start(time, slot)).text)
                     : mem_text("");
    const participant_spec_t *too_much = NULL;
    int64_t shares = 0;
    bool ok = true;
    vec_each (spec, &scenario->participants) {
        const participant_spec_t *row = participant_row(spec, slot);
        if (row->unlisted)
            continue;
        ok &= check_tariff(scenario_grid(scenario, slot), row, when, err);
        shares += row->active ? MAX(0, row->share) : 0;
        too_much = too_much || shares <= SHARES_MOST ? too_much : row;
    }
    if (too_much)
        ok = err_at(err, too_much->place,
                    "with the share of %s, the shares pass 100%%%s; together they are %s%%",
                    too_much->name, when, units_format(shares, SHARE_ONE / 100).text);
    free(when);
    return ok;
}

static bool has_such_keys(const scenario_t *scenario)
{
    vec_each (spec, &scenario->participants)
        participant_each_row (row, spec)
            if (row->tariff.text || row->share > 0)
                return true;
    return false;
}

bool rows_check(const scenario_t *scenario, int32_t first, err_t *err)
{
    if (!has_such_keys(scenario))
        return true;
    indices_t slots = {0};
    vec_push(&slots, (uint32_t)first);
    vec_each (change, &scenario->changes)
        if (change->slot > first)
            vec_push(&slots, (uint32_t)change->slot);
    indices_make_set(&slots);
    bool ok = true;
    vec_each (slot, &slots)
        ok = ok && check_slot(scenario, (int32_t)*slot, err);
    vec_free(&slots);
    return ok;
}
