#include "common/input/scenario/price_uses.h"

#include "common/base/text.h"
#include "common/input/legend/legend.h"
#include "common/input/series/spec.h"
#include "common/model/shares.h"

/* The scenario's own terms are number 0. */
static int32_t terms_from(const scenario_t *scenario, size_t number)
{
    return number == 0                         ? 0
           : number <= scenario->later_terms.n ? scenario->later_terms.at[number - 1].from
                                               : LIMIT_SLOTS;
}

static void add_use(price_uses_t *uses, const profile_t *profile, price_use_t use)
{
    use.profile = (profile_t *)profile;
    if (profile->source.text)
        vec_push(uses, use);
}

price_uses_t price_uses_of(const scenario_t *scenario)
{
    price_uses_t uses = {};
    for (size_t i = 0; i <= scenario->later_terms.n; i++) {
        const market_terms_t *later = scenario->later_terms.at;
        const grid_prices_t *grid = i ? &later[i - 1].grid : &scenario->grid;
        price_use_t use = {nullptr, PRICE_OF_GRID, terms_from(scenario, i),
                           terms_from(scenario, i + 1)};
        add_use(&uses, &grid->usual.import_price, use);
        add_use(&uses, &grid->usual.export_price, use);
        use.role = PRICE_OF_TARIFF;
        vec_each (tariff, &grid->tariffs) {
            add_use(&uses, &tariff->import_price, use);
            add_use(&uses, &tariff->export_price, use);
        }
        add_use(&uses, &grid->sharing.price, use);
        use.role = PRICE_FEE;
        add_use(&uses, &grid->metering_fee, use);
        vec_each (level, i ? &later[i - 1].levels : &scenario->levels)
            add_use(&uses, &level->fee, use);
    }
    for (size_t i = 0; scenario->has_share_series && i < scenario->participants.n; i++)
        participant_each_row (row, &scenario->participants.at[i])
            if (row->share.series)
                add_use(&uses, row->share.series,
                        (price_use_t){nullptr, PRICE_SHARE, MAX(0, row->from),
                                      participant_row_end(row)});
    return uses;
}

void price_uses_link(scenario_t *scenario, const char *source, const price_t *values, int32_t end)
{
    price_uses_t uses = price_uses_of(scenario);
    vec_each (use, &uses)
        if (text_equal(use->profile->source.text, source))
            profile_link(use->profile, values, 0, end);
    vec_free(&uses);
}

/* Whether `fee` is not below `floor` in those slots; if it is, says so with `floor_name`. */
static bool check_fee(const timing_t *time, int32_t first, int32_t end, const profile_t *fee,
                      const profile_t *floor, const char *floor_name, err_t *err)
{
    bool varies = !profile_is_constant(fee) || !profile_is_constant(floor);
    int32_t tables_end = first + (varies ? timing_slots_in(time, 7) : 1);
    end = MIN(end, fee->values || floor->values ? MAX(fee->end, floor->end) : tables_end);
    for (int32_t slot = first; slot < end; slot++)
        if (profile_covers(fee, slot) && profile_covers(floor, slot) &&
            profile_at(fee, slot) < profile_at(floor, slot))
            return err_at(
                err, fee->source.place, "the fee %s is below %s (%s)%s%s",
                units_format(profile_at(fee, slot), CT_PER_KWH).text, floor_name,
                units_format(profile_at(floor, slot), CT_PER_KWH).text, varies ? " at " : "",
                varies ? calendar_format(&time->zone, timing_slot_start(time, slot)).text : "");
    return true;
}

static bool check_fees(const scenario_t *scenario, int32_t first, err_t *err)
{
    const profile_t zero = {};
    const timing_t *time = &scenario->time;
    bool ok = true;
    for (size_t i = 0; ok && i <= scenario->later_terms.n; i++) {
        const scenario_t view = scenario_at(scenario, i ? terms_from(scenario, i) : -1);
        const level_t *levels = view.levels.at;
        int32_t from = MAX(first, terms_from(scenario, i));
        int32_t end = MIN(terms_from(scenario, i + 1), time->slots);
        ok &= check_fee(time, from, end, &view.grid.metering_fee, &zero, "zero", err);
        ok &= check_fee(time, from, end, &levels[0].fee, &zero, "zero", err);
        for (size_t k = 1; k < view.levels.n; k++)
            ok &= check_fee(time, from, end, &levels[k].fee, &levels[k - 1].fee,
                            "that of the level inside it", err);
    }
    return ok;
}

static bool check_unit(const scenario_t *scenario, const price_use_t *use, err_t *err)
{
    word_t source = use->profile->source;
    vec_each (series, &scenario->series) {
        const char *column = text_after(source.text, (*series)->name);
        bool has_shares = legend_share_unit((*series)->unit).measure;
        if (column && *column == ':' && has_shares != (use->role == PRICE_SHARE))
            return err_at(err, source.place,
                          has_shares ? "the series '%s' has shares, but a price is needed here"
                                     : "the series '%s' is to give shares, so it needs 'unit: "
                                       "share' for fractions, or 'unit: \"%%\"'",
                          (*series)->name);
    }
    return true;
}

bool price_uses_check_units(const scenario_t *scenario, err_t *err)
{
    price_uses_t uses = price_uses_of(scenario);
    bool ok = true;
    vec_each (use, &uses)
        ok = ok && check_unit(scenario, use, err);
    vec_free(&uses);
    return ok;
}

bool price_uses_check(const scenario_t *scenario, int32_t first, err_t *err)
{
    return check_fees(scenario, first, err) &&
           (!scenario->has_share_series || shares_check(scenario, first, err));
}
