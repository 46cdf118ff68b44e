/* What no row of a scenario shows by itself: that its tariff exists, and that the shares fit. */
#include "common/base/text.h"
#include "common/model/shares.h"
#include "server/exchange/state.h"

static bool check_tariff(const scenario_t *scenario, const participant_spec_t *row, int32_t slot,
                         err_t *err)
{
    const grid_prices_t *grid = scenario_grid(scenario, slot);
    const timing_t *time = &scenario->time;
    const char *name = row->tariff.text;
    return grid_tariff(grid, name)->name ||
           err_at(err, row->place, "%s has the unknown tariff '%s'%s%s; %s", row->name, name,
                  slot ? " at " : "",
                  slot ? calendar_format(&time->zone, timing_slot_start(time, slot)).text : "",
                  grid->tariffs.n ? text_hint_from(name, grid->tariffs.at, grid->tariffs.n, name)
                                  : "the scenario has no 'tariffs'");
}

/* As the row begins, and under all terms that begin while it holds. */
static bool check_row(const scenario_t *scenario, const participant_spec_t *row, int32_t first,
                      err_t *err)
{
    first = MAX(first, row->from);
    int32_t end = participant_row_end(row);
    if (!row->tariff.text || row->unlisted || first >= end)
        return true;
    bool ok = check_tariff(scenario, row, first, err);
    vec_each (terms, &scenario->later_terms)
        if (ok && terms->from > first && terms->from < end)
            ok = check_tariff(scenario, row, terms->from, err);
    return ok;
}

bool rows_check(const scenario_t *scenario, int32_t first, err_t *err)
{
    bool ok = true;
    vec_each (spec, &scenario->participants)
        participant_each_row (row, spec)
            ok &= check_row(scenario, row, first, err);
    return shares_check(scenario, first, err) && ok;
}
