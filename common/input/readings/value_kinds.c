#include "common/input/readings/value_kinds.h"

#include <stdio.h>

typedef struct {
    char text[300];
} series_name_t;

static series_name_t name_of(const judged_series_t *series)
{
    series_name_t name;
    if (*series->meter && *series->column)
        snprintf(name.text, sizeof name.text, "meter '%.120s' in column '%.120s'", series->meter,
                 series->column);
    else
        snprintf(name.text, sizeof name.text, "%s '%.120s'", *series->meter ? "meter" : "column",
                 *series->meter ? series->meter : series->column);
    return name;
}

static bool is_seen(const judged_series_t *series)
{
    return series->trend.values > 0;
}

static void keep_first(judged_series_t *first, judged_series_t series)
{
    if (!is_seen(first))
        *first = series;
}

/* `other` follows the advice. */
static bool fail_as_mixed(const value_kinds_t *kinds, const char *other, err_t *err)
{
    return err_at(err, kinds->counter.place,
                  "the values of %s look like a counter's, and those of %s like the energies of "
                  "intervals; give the counters by themselves, with --cumulative%s",
                  name_of(&kinds->counter).text, name_of(&kinds->energies).text, other);
}

#define OR_ENERGIES ", or give --energies if there are none"

void value_kinds_add_energies(value_kinds_t *kinds, judged_series_t series, int64_t step_s)
{
    if (trend_suggests_counters(series.trend, step_s))
        keep_first(&kinds->counter, series);
    else if (trend_rules_out_counters(series.trend, false))
        keep_first(&kinds->energies, series);
}

bool value_kinds_check_energies(const value_kinds_t *kinds, const char *cure, err_t *err)
{
    if (!is_seen(&kinds->counter))
        return true;
    if (is_seen(&kinds->energies))
        return fail_as_mixed(kinds, OR_ENERGIES, err);
    return err_at(err, kinds->counter.place,
                  "the values of %s, of up to %.12g kWh, look like a counter's; %s if they are, or "
                  "give --energies if they are the energies of intervals",
                  name_of(&kinds->counter).text, kinds->counter.trend.largest_kwh, cure);
}

void value_kinds_add_counter(value_kinds_t *kinds, judged_series_t series)
{
    if (trend_fits_counters(series.trend, series.may_fall))
        keep_first(&kinds->counter, series);
    else if (!trend_rules_out_counters(series.trend, series.may_fall))
        keep_first(&kinds->unclear, series);
    else if (kinds->energies.trend.falls < 2) /* a single fall may be a counter's fault */
        kinds->energies = series;
}

bool value_kinds_check_counters(const value_kinds_t *kinds, err_t *err)
{
    const judged_series_t *energies = &kinds->energies;
    if (energies->trend.falls < 2)
        return true;
    if (is_seen(&kinds->counter))
        return fail_as_mixed(kinds, "", err);
    /* A net counter near zero may swing too, so here the user's word counts. */
    return energies->may_fall ||
           err_at(err, energies->place,
                  "the values of %s go up and down as no counter does; leave out --cumulative if "
                  "they are the energies of intervals",
                  name_of(energies).text);
}

values_verdict_t value_kinds_decide(const value_kinds_t *kinds, bool may_be_series, err_t *err)
{
    bool has_energies = is_seen(&kinds->energies);
    if (has_energies && is_seen(&kinds->counter)) {
        fail_as_mixed(kinds, OR_ENERGIES, err);
        return VALUES_IN_DOUBT;
    }
    if (has_energies && may_be_series)
        return VALUES_ENERGIES;
    if (!has_energies && !is_seen(&kinds->unclear))
        return VALUES_COUNTERS;
    const judged_series_t *doubted = has_energies ? &kinds->energies : &kinds->unclear;
    err_note(err, doubted->place,
             "the values of %s do not show whether they are counters or the energies of intervals; "
             "give --cumulative or --energies",
             name_of(doubted).text);
    return VALUES_IN_DOUBT;
}
