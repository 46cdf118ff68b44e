#include "common/model/shares.h"

/* Three shares of 0.33333334 are meant to be the whole. */
#define SHARES_MOST (SHARE_ONE + SHARE_ONE / 1000000)

static int64_t known_share(const participant_spec_t *row, int32_t slot)
{
    const profile_t *series = row->share.series;
    if (row->unlisted || !row->active)
        return 0;
    if (!series)
        return MAX(0, row->share.constant);
    return profile_covers(series, slot) ? share_of_value(profile_value(series, slot)) : 0;
}

static bool check_slot(const scenario_t *scenario, int32_t slot, err_t *err)
{
    const participant_spec_t *wrong = nullptr;
    int64_t sum = 0;
    vec_each (spec, &scenario->participants) {
        const participant_spec_t *row = participant_row(spec, slot);
        int64_t share = known_share(row, slot);
        sum += share;
        wrong = !wrong && (share < 0 || sum > SHARES_MOST) ? row : wrong;
    }
    if (!wrong)
        return true;
    const timing_t *time = &scenario->time;
    bool is_dated = slot > 0 || scenario->has_share_series;
    stamp_t stamp = calendar_format(&time->zone, timing_slot_start(time, slot));
    if (known_share(wrong, slot) < 0)
        return err_at(err, wrong->place, "the share of %s is negative at %s", wrong->name,
                      stamp.text);
    return err_at(err, wrong->place,
                  "with the share of %s, the shares pass 100%%%s%s; together they are %s%%",
                  wrong->name, is_dated ? " at " : "", is_dated ? stamp.text : "",
                  units_format(sum, SHARE_ONE / 100).text);
}

bool shares_check(const scenario_t *scenario, int32_t first, err_t *err)
{
    bool has_any = false;
    int32_t end = first + 1; /* of the series */
    vec_each (spec, &scenario->participants) {
        participant_each_row (row, spec) {
            const profile_t *series = row->share.series;
            has_any |= series || row->share.constant > 0;
            end = series && series->values ? MAX(end, MIN(series->end, scenario->time.slots)) : end;
        }
    }
    bool ok = true;
    for (int32_t slot = first; has_any && ok && slot < end; slot++)
        ok = check_slot(scenario, slot, err);
    vec_each (change, &scenario->changes)
        ok = ok && (!has_any || change->slot < end || check_slot(scenario, change->slot, err));
    return ok;
}
