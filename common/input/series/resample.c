/* From a curve to a run's slots: repeating it, and filling its gaps. */

#include <math.h>

#include "common/input/series/faults.h"

enum { YEAR_DAYS = 365 };

typedef struct {
    const rates_t *rates;
    const timing_t *time;
    err_t *err;
    int64_t from, to; /* that the pieces cover */
    size_t cursor;
    int64_t filled_seconds;
    bool has_holes, in_hole; /* gaps that are not filled are no fault; the slot in hand has one */
    /* For one that repeats. */
    const zone_t *own_zone; /* in which its pieces' instants are local times */
    int64_t first_local, period_days;
    int64_t shift, shift_until; /* from the run's instants to its own */
} sampler_t;

static double rate_beside(const rates_t *rates, size_t index)
{
    return index < rates->pieces.n && rates->pieces.at[index].kind <= PIECE_GAP
               ? rates->pieces.at[index].rate
               : NAN;
}

/* What fills the part of a gap from `from` to `to`, or NAN. Between two readings the energy is
 * known, and spread evenly. Interpolation gives each missing step a value of its own. */
static double fill(const rates_t *rates, const piece_t *gap, size_t index, int64_t from, int64_t to)
{
    double seconds = (double)(to - from);
    double before = rate_beside(rates, index - 1);
    double after = rate_beside(rates, index + 1);
    if (rates->spec->gaps == GAPS_ERROR || gap->kind > PIECE_RESET)
        return NAN;
    if (!isnan(gap->rate))
        return gap->rate * seconds;
    if (rates->spec->gaps == GAPS_ZERO)
        return 0;
    if (rates->spec->gaps == GAPS_PREVIOUS || isnan(after))
        return before * seconds;
    if (isnan(before))
        return after * seconds;
    int64_t steps = (gap->to - gap->from + rates->step - 1) / rates->step;
    double sum = 0;
    for (int64_t i = (from - gap->from) / rates->step; from < to; i++) {
        int64_t end = MIN(to, gap->from + (i + 1) * rates->step);
        sum += (before + (after - before) * (double)(i + 1) / (double)(steps + 1)) *
               (double)(end - from);
        from = end;
    }
    return sum;
}

/* To the first piece that ends after `instant`. */
static void seek(sampler_t *sampler, int64_t instant)
{
    sampler->cursor = vec_lower_bound(&sampler->rates->pieces, to, instant + 1);
}

/* Adds the curve's integral to `*sum`. Past its last piece, it is a gap. */
static bool integrate(sampler_t *sampler, int64_t from, int64_t to, double *sum)
{
    const rates_t *rates = sampler->rates;
    while (from < to) {
        const piece_t *piece = &rates->pieces.at[sampler->cursor];
        if (sampler->cursor == rates->pieces.n || from < piece->from || from >= piece->to) {
            seek(sampler, from);
            piece = &rates->pieces.at[sampler->cursor];
        }
        piece_t beyond;
        if (sampler->cursor == rates->pieces.n) {
            beyond = (piece_t){.from = sampler->to, .to = to, .rate = NAN, .kind = PIECE_GAP};
            piece = &beyond;
        }
        int64_t end = MIN(to, piece->to);
        if (piece->kind == PIECE_VALUE) {
            *sum += piece->rate * (double)(end - from);
        } else {
            double filling = rates->yearless && piece == &beyond
                                 ? NAN
                                 : fill(rates, piece, sampler->cursor, from, end);
            if (isnan(filling) && sampler->has_holes && piece->kind <= PIECE_RESET)
                return sampler->in_hole = true;
            if (isnan(filling))
                return faults_explain(rates, piece, from, sampler->err);
            *sum += filling;
            sampler->filled_seconds += end - from;
        }
        sampler->cursor += end == piece->to && piece != &beyond;
        from = end;
    }
    return true;
}

static bool find_period(sampler_t *sampler)
{
    static const zone_t utc = {};
    const rates_t *rates = sampler->rates;
    sampler->own_zone = rates->dated ? rates->zone : &utc;
    sampler->first_local = zone_local(sampler->own_zone, sampler->from);
    int64_t span = zone_local(sampler->own_zone, sampler->to) - sampler->first_local;
    sampler->period_days = rates->dated ? (span + HOUR) / DAY : rates->yearless ? YEAR_DAYS : 1;
    /* A last row for the next midnight does no harm, nor does an hour from a change of
     * the clocks. */
    int64_t rest = span - sampler->period_days * DAY;
    bool whole = rest == 0 || rest == rates->step || llabs(rest) == HOUR;
    return !rates->dated || sampler->period_days >= YEAR_DAYS ||
           (sampler->period_days > 0 && whole) ||
           err_add(sampler->err, "%s: to repeat, column '%s' must cover whole days, not %s to %s",
                   rates->path, rates->name, faults_show(rates, sampler->from).text,
                   faults_show(rates, sampler->to).text);
}

/* The same date and time in the curve's first year, with 28 February for a 29th that it lacks. */
static int64_t in_first_year(int64_t first_local, int64_t local)
{
    date_t date = calendar_date(local);
    for (int year = calendar_date(first_local).year;; year++) {
        int64_t midnight = 0;
        if (!calendar_midnight(year, date.month, date.day, &midnight))
            calendar_midnight(year, date.month, date.day - 1, &midnight);
        if (midnight + date.second >= first_local)
            return midnight + date.second;
    }
}

/* A curve repeats by the wall clock, so an evening peak stays in the evening, and a week keeps its
 * weekdays. */
static void find_shift(sampler_t *sampler, int64_t instant)
{
    if (sampler->rates->dated && instant >= sampler->from && instant < sampler->to) {
        sampler->shift = 0;
        sampler->shift_until = sampler->to;
        return;
    }
    int64_t local = zone_local(sampler->rates->zone, instant);
    int64_t since = local - sampler->first_local;
    int64_t period = sampler->period_days * DAY;
    int64_t own = sampler->period_days >= YEAR_DAYS ? in_first_year(sampler->first_local, local)
                                                    : local - divide_down(since, period) * period;
    int64_t instants[2];
    int count = zone_instants(sampler->own_zone, own, instants);
    sampler->shift = instants[count == 2 && instants[0] < sampler->from] - instant;
    int64_t to_next_hour = (divide_down(local, HOUR) + 1) * HOUR - local;
    int64_t to_next_round = (divide_down(since, DAY) + 1) * DAY - since;
    sampler->shift_until = instant + MIN(to_next_hour, to_next_round);
}

static bool sum_slot(sampler_t *sampler, int64_t from, int64_t to, double *sum)
{
    while (from < to) {
        if (from >= sampler->shift_until)
            find_shift(sampler, from);
        int64_t end = MIN(to, sampler->shift_until);
        if (!integrate(sampler, from + sampler->shift, end + sampler->shift, sum))
            return false;
        from = end;
    }
    return true;
}

static bool check_cover(const sampler_t *sampler)
{
    const timing_t *time = sampler->time;
    int64_t end = timing_slot_start(time, time->slots);
    return (sampler->from <= time->start && sampler->to >= end) ||
           err_add(sampler->err,
                   "%s covers %s to %s, but the run needs %s to %s; choose another period, or give "
                   "'repeat: true' (--repeat)",
                   sampler->rates->path, calendar_format(&time->zone, sampler->from).text,
                   calendar_format(&time->zone, sampler->to).text,
                   calendar_format(&time->zone, time->start).text,
                   calendar_format(&time->zone, end).text);
}

static bool resample(const rates_t *rates, const timing_t *time, bool has_holes, int64_t *values,
                     int64_t *filled, err_t *err)
{
    bool repeats = rates_repeat(rates);
    sampler_t sampler = {rates,
                         time,
                         err,
                         rates->pieces.at[0].from,
                         vec_last(&rates->pieces)->to,
                         .has_holes = has_holes,
                         .shift_until = repeats ? INT64_MIN : INT64_MAX};
    if (!(repeats ? find_period(&sampler) : has_holes || check_cover(&sampler)))
        return false;
    extent_t known = has_holes && !repeats ? rates_extent(rates) : (extent_t){INT64_MIN, INT64_MAX};
    bool is_price = rates->unit.measure == MEASURE_PRICE;
    double most = (double)(is_price ? PRICE_MAX : ENERGY_MAX);
    int64_t slot_s = time->slot_ms / 1000;
    double carry = 0; /* what rounding has left out so far */
    for (int32_t slot = 0; slot < time->slots; slot++) {
        int64_t from = time->start + slot * slot_s;
        double sum = 0;
        sampler.in_hole = from < known.from || from + slot_s > known.to;
        if (!sampler.in_hole && !sum_slot(&sampler, from, from + slot_s, &sum))
            return false;
        if (sampler.in_hole) {
            values[slot] = UNSET;
            continue;
        }
        sum = is_price ? sum / (double)slot_s + rates->unit.offset : sum;
        if (!(fabs(sum) <= most))
            return err_add(err, "%s: column '%s' is beyond %s at %s; is its unit, %s, right?",
                           rates->path, rates->name,
                           !is_price ? "1,000,000 kWh in a slot"
                           : legend_share_unit(rates->spec->unit).measure ? "100%"
                                                                          : "10,000 ct/kWh",
                           calendar_format(&time->zone, from).text, rates->unit.name);
        /* The nudge sends a half the same way, whatever unit the file is in. */
        double exact = sum + carry + 1e-4;
        /* The carry seldom matters, and the processor need not wait for it until it does. */
        int64_t value = portable_round(sum);
        if (__builtin_expect(sum != 0 && fabs(exact - (double)value) >= 0.5, false))
            value = portable_round(exact);
        values[slot] = value;
        carry = is_price ? 0 : carry + sum - (double)value;
    }
    *filled += (sampler.filled_seconds + rates->step - 1) / rates->step;
    return true;
}

bool rates_resample(const rates_t *rates, const timing_t *time, int64_t *values, int64_t *filled,
                    err_t *err)
{
    return resample(rates, time, false, values, filled, err);
}

bool rates_resample_known(const rates_t *rates, const timing_t *time, int64_t *values,
                          int64_t *filled, err_t *err)
{
    return resample(rates, time, true, values, filled, err);
}
