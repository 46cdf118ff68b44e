#include "agent/mqtt/composer.h"

#include "agent/mqtt/integral.h"

/* A counter that ends a pause with no more than this has only just begun to move. */
static const energy_t WAKING_STEP = KWH / 10;

struct composer {
    const panel_t *panel;
    spool_t *spool;
    integral_t integrals[METER_ENERGIES];
    energy_t capacities[METER_VALUES];
    unsigned shown; /* a bit for each column that a line has had, in this life or an earlier one */
    unsigned paused, spooled_paused; /* as of the last line composed, and the last written */
};

composer_t *composer_new(const panel_t *panel, spool_t *spool)
{
    composer_t *composer = mem_new(composer_t, 1);
    *composer = (composer_t){panel, spool};
    for (meter_column_t column = 0; column < METER_ENERGIES; column++) {
        shown_value_t last = spool_last(spool, column);
        composer->integrals[column] = (integral_t){column == METER_NET, last};
        composer->shown |= (unsigned)(last.value != UNKNOWN) << column;
    }
    return composer;
}

void composer_free(composer_t *composer)
{
    free(composer);
}

void composer_note_devices(composer_t *composer, const devices_t *devices)
{
    const device_t *battery = devices->at[DEVICE_BATTERY];
    const device_t *ev = devices->at[DEVICE_EV];
    composer->capacities[METER_CHARGE] = battery ? battery->storage.capacity : 0;
    composer->capacities[METER_EV_CHARGE] = ev ? ev->storage.capacity : 0;
}

/* ---- Values ---- */

/* What the gauges of one column have for a line. */
typedef struct {
    const mqtt_term_t *term; /* any of theirs, or nullptr if the meter lacks the column */
    double sum;
    bool is_due;   /* one of them has come for the line, or is repeated in it */
    bool holds;    /* each of them does */
    bool may_hold; /* each holds, or has come so lately that its next value would bear it out */
    bool is_away, was_away, had_value; /* any of them */
    bool has_unshown; /* any of them has a value with a time that no line has had */
    int64_t heard;    /* the last of them */
} column_sum_t;

static column_sum_t sum_of(const composer_t *composer, meter_column_t column, occasion_t occasion)
{
    const panel_t *panel = composer->panel;
    column_sum_t sum = {.holds = true, .may_hold = true, .heard = GAUGE_NEVER};
    vec_each (gauge, &panel->all) {
        if (gauge->term->column != column)
            continue;
        bool is_ours = gauge->sample.is_stamped == occasion.is_stamped;
        bool has_come = is_ours && gauge->is_gathered;
        bool holds = has_come || gauge_holds(panel, gauge, occasion.instant);
        sum.term = gauge->term;
        sum.sum += gauge->sample.value;
        sum.is_due |= has_come || (is_ours && occasion.has_grid && gauge_is_repeated(gauge));
        sum.holds &= holds;
        sum.may_hold &=
            holds || gauge_is_recent(gauge, occasion.instant, panel_longest_step(panel));
        sum.is_away |= gauge_is_away(gauge);
        sum.was_away |= gauge->was_away;
        sum.had_value |= gauge->had_value;
        sum.has_unshown |=
            !gauge->is_shown && gauge->had_value && gauge->sample.instant != GAUGE_NEVER;
        sum.heard = MAX(sum.heard, gauge->heard);
    }
    return sum;
}

/* A power holds until the next, but is shown only as far as its own messages bear it out. */
static energy_t count_of(composer_t *composer, meter_column_t column, const column_sum_t *sum,
                         int64_t instant)
{
    integral_t *integral = &composer->integrals[column];
    int64_t longest_s = sum->was_away ? GAUGE_SILENCE_S : panel_longest_step(composer->panel);
    energy_t count = integral_add(integral, composer->panel->clock, instant, sum->sum, longest_s);
    if (!sum->holds || count == UNKNOWN)
        return UNKNOWN;
    integral->shown = integral->count;
    return count;
}

static int64_t value_of(composer_t *composer, meter_column_t column, const column_sum_t *sum,
                        int64_t instant)
{
    if (!sum->is_due || !(sum->term->quantity == QUANTITY_POWER ? sum->may_hold : sum->holds))
        return UNKNOWN;
    energy_t capacity = composer->capacities[column];
    switch (sum->term->quantity) {
    case QUANTITY_POWER:
        return count_of(composer, column, sum, instant);
    case QUANTITY_SHARE:
        return capacity ? portable_round(MIN(sum->sum, 1) * (double)capacity) : UNKNOWN;
    case QUANTITY_PRESENCE:
        return sum->sum > 0;
    default:
        return portable_round(sum->sum * KWH);
    }
}

/* ---- Silence ---- */

/* Whether the counter of one direction is silent while the other direction speaks, and nothing
 * shows that it has moved. */
static bool is_paused(const composer_t *composer, const column_sum_t sums[METER_VALUES],
                      meter_column_t column)
{
    const column_sum_t *sum = &sums[column];
    const column_sum_t *other = &sums[column == METER_IMPORT ? METER_EXPORT : METER_IMPORT];
    shown_value_t last = spool_last(composer->spool, column);
    if (!sum->term || sum->term->quantity != QUANTITY_ENERGY || sum->holds || sum->is_away ||
        sum->has_unshown || (!sum->had_value && last.value == UNKNOWN))
        return false;
    int64_t heard = sum->heard == GAUGE_NEVER && last.value != UNKNOWN ? last.instant : sum->heard;
    return other->heard - heard >= GAUGE_SILENCE_S;
}

static unsigned paused_of(const composer_t *composer, const column_sum_t sums[METER_VALUES])
{
    if (is_paused(composer, sums, METER_IMPORT))
        return 1U << METER_IMPORT;
    return (unsigned)is_paused(composer, sums, METER_EXPORT) << METER_EXPORT;
}

/* Whether the import would be billed without an export that is there but cannot be told. Slots do
 * not wait for an export that no line has had, so the import has to. */
static bool lacks_export(const composer_t *composer, const column_sum_t *export, unsigned paused)
{
    vec_each (gauge, &composer->panel->all)
        if (gauge->term->column == METER_EXPORT && gauge_is_ambiguous(gauge))
            return true;
    return export->had_value && !export->holds && !((composer->shown | paused) >> METER_EXPORT & 1);
}

static void tell_of_waits(const composer_t *composer, const composed_line_t *line)
{
    const panel_t *panel = composer->panel;
    vec_each (gauge, &panel->all)
        if (gauge->term->column <= METER_EXPORT && !(line->paused >> gauge->term->column & 1) &&
            !gauge->is_gathered && !gauge_holds(panel, gauge, line->instant))
            gauge_tell_of_wait(panel, gauge);
}

/* ---- Lines ---- */

static void mark_shown(composer_t *composer, const composed_line_t *line)
{
    vec_each (gauge, &composer->panel->all) {
        if (line->of[gauge->term->column] == UNKNOWN)
            continue;
        composer->shown |= 1U << gauge->term->column;
        gauge->is_shown = true;
        gauge->was_away = false;
    }
}

composed_line_t composer_line(composer_t *composer, occasion_t occasion)
{
    column_sum_t sums[METER_VALUES];
    for (meter_column_t column = 0; column < METER_VALUES; column++)
        sums[column] = sum_of(composer, column, occasion);
    composed_line_t line = {occasion.instant};
    line.paused = occasion.has_grid ? paused_of(composer, sums) : composer->paused;
    sums[METER_IMPORT].is_due &= !lacks_export(composer, &sums[METER_EXPORT], line.paused);
    for (meter_column_t column = 0; column < METER_VALUES; column++) {
        line.of[column] = value_of(composer, column, &sums[column], line.instant);
        line.paused &= ~((unsigned)(line.of[column] != UNKNOWN) << column);
    }
    if (occasion.has_grid)
        tell_of_waits(composer, &line);
    composer->paused = line.paused;
    mark_shown(composer, &line);
    return line;
}

void composer_recount(composer_t *composer, composed_line_t *line)
{
    for (meter_column_t column = 0; column < METER_ENERGIES; column++) {
        integral_t *integral = &composer->integrals[column];
        if (!integral->has_power || line->of[column] == UNKNOWN)
            continue;
        column_sum_t sum = {.sum = integral->power_kw, .holds = true};
        integral->count = integral->shown = spool_last(composer->spool, column);
        line->of[column] = count_of(composer, column, &sum, line->instant);
    }
}

/* A counter that wakes with a small step has stood still up to the meter's last line. To spread the
 * step would correct each slot of a night by next to nothing. */
static void end_pause(composer_t *composer, meter_column_t column, const composed_line_t *line)
{
    shown_value_t last = spool_last(composer->spool, column);
    int64_t until =
        spool_last(composer->spool, column == METER_IMPORT ? METER_EXPORT : METER_IMPORT).instant;
    energy_t step = line->of[column] - last.value;
    if (step <= 0 || step > WAKING_STEP || until <= last.instant || until >= line->instant)
        return;
    int64_t of[METER_VALUES];
    for (meter_column_t other = 0; other < METER_VALUES; other++)
        of[other] = other == column ? last.value : UNKNOWN;
    spool_add(composer->spool, until, of, 0);
}

void composer_write(composer_t *composer, const composed_line_t *line)
{
    int64_t gap_from = line->instant;
    for (meter_column_t column = 0; column <= METER_EXPORT; column++) {
        shown_value_t last = spool_last(composer->spool, column);
        if (line->of[column] == UNKNOWN || last.value == UNKNOWN)
            continue;
        if (composer->spooled_paused >> column & 1)
            end_pause(composer, column, line);
        if (composer->integrals[column].has_power && integral_is_anew(last.value, line->of[column]))
            gap_from = MIN(gap_from, last.instant);
    }
    if (gap_from < line->instant)
        spool_add_gap(composer->spool, gap_from);
    spool_add(composer->spool, line->instant, line->of, line->paused);
    composer->spooled_paused = line->paused;
}
