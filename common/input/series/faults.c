#include "common/input/series/faults.h"

#include "common/base/text.h"
#include "common/input/series/clock_changes.h"

stamp_t faults_show(const rates_t *rates, int64_t instant)
{
    if (rates->dated)
        return calendar_format(rates->zone, instant);
    stamp_t stamp, whole = calendar_format(&(zone_t){}, instant);
    size_t from = strlen(rates->yearless ? "2024-" : "2024-06-01T");
    snprintf(stamp.text, sizeof stamp.text, "%.*s", (int)(strlen("2024-06-01T12:00") - from),
             whole.text + from);
    return stamp;
}

#define FILL_CURE "fill it with 'gaps: interpolate' or 'previous' (--gaps)"
#define FIXED_CLOCK_CURE "; if the file's clock never changes, give its offset as 'zone' (--zone)"

static const char *filling_for(const rates_t *rates, const piece_t *piece, int64_t at)
{
    int64_t instants[2];
    if (rates->dated && piece->to - piece->from == HOUR &&
        zone_instants(rates->zone, zone_local(rates->zone, at), instants) == 2)
        return "the clocks repeat that hour; give 'gaps: zero' if the file has the sum of both, "
               "and else " FILL_CURE FIXED_CLOCK_CURE;
    if (rates->unit.measure == MEASURE_PRICE || rates->spec->cumulative)
        return FILL_CURE;
    return "give 'gaps: zero' if nothing flowed then, and else " FILL_CURE;
}

/* Filling is advised only where the hour or the energy may really be missing. */
static char *cure_of_gap(const rates_t *rates, const piece_t *piece, int64_t at)
{
    const char *region = clock_changes_explaining(rates, piece);
    if (region && !rates->spec->zone)
        return text_format(
            "the clocks in %s skip an hour on that day, so give the file's 'zone' (--zone)",
            region);
    if (region)
        return text_format("the clocks in %s skip an hour on that day; if 'zone' (--zone) is right "
                           "all the same, %s",
                           region, filling_for(rates, piece, at));
    if (rates->whole)
        return text_format("it counts one tariff only, and '%s' has them all; for this one alone, "
                           "give 'gaps: zero' (--gaps)",
                           rates->whole);
    return mem_text(filling_for(rates, piece, at));
}

static bool explain_gap(const rates_t *rates, const piece_t *piece, int64_t at, err_t *err)
{
    int64_t end = vec_last(&rates->pieces)->to;
    if (rates->yearless && piece->from >= end)
        return err_add(err, "%s has only %s to %s of a typical year; choose a period within that",
                       rates->path, faults_show(rates, rates->pieces.at[0].from).text,
                       faults_show(rates, end).text);
    if (rates->spec->gaps != GAPS_ERROR)
        return err_add(err, "%s: column '%s' has no value at %s, and none %s to fill it from",
                       rates->path, rates->name, faults_show(rates, at).text,
                       rates->spec->gaps == GAPS_PREVIOUS ? "before it" : "beside it");
    char *cure = cure_of_gap(rates, piece, at);
    err_add(err, "%s: column '%s' has a gap: no value from %s to %s; %s", rates->path, rates->name,
            faults_show(rates, piece->from).text, faults_show(rates, piece->to).text, cure);
    free(cure);
    return false;
}

static bool explain_conflict(const rates_t *rates, const piece_t *piece, const char *when,
                             err_t *err)
{
    place_t place = {rates->path, piece->line};
    vec_each (line, rates->header_lines)
        if ((*line < piece->line) != (*line < piece->other_line))
            return err_at(err, place,
                          "column '%s' has two values for %s, here and in line %d, as a second "
                          "table begins in line %d; give each table a file of its own",
                          rates->name, when, piece->other_line, (int)*line);
    if (clock_changes_explaining(rates, piece))
        return err_at(err, place,
                      "column '%s' has two values for %s; the clocks in %s repeat an hour on that "
                      "day, so give the file's 'zone' (--zone)",
                      rates->name, when, clock_changes_explaining(rates, piece));
    return err_at(err, place,
                  "column '%s' has two values for %s: this row is a duplicate of line %d, but "
                  "conflicts with it; check the series' 'zone' and 'id' (--zone, --id)",
                  rates->name, when, piece->other_line);
}

static const char *cause_of_bad_cell(const cells_t *cells, uint32_t position)
{
    vec_each (bad, &cells->bad)
        if (bad->position == position)
            return bad->cause;
    return "the cell is not a number";
}

bool faults_explain(const rates_t *rates, const piece_t *piece, int64_t at, err_t *err)
{
    place_t place = {rates->path, piece->line};
    stamp_t when = faults_show(rates, rates->spec->cumulative ? piece->to : piece->from);
    switch (piece->kind) {
    case PIECE_LEAP:
    case PIECE_RESET:
        return err_at(err, place,
                      "column '%s': the reading %s at %s, so the meter was reset or replaced; fill "
                      "that step with 'gaps: interpolate', 'previous' or 'zero' (--gaps)",
                      rates->name, piece->kind == PIECE_LEAP ? "leaps" : "falls", when.text);
    case PIECE_CONFLICT:
        return explain_conflict(rates, piece, when.text, err);
    case PIECE_OVERLAP:
        return err_at(err, place,
                      "column '%s': this row's time lies within that of line %d, which lasts from "
                      "%s; rows must be evenly spaced, or state ends that do not overlap",
                      rates->name, piece->other_line, when.text);
    case PIECE_SKIPPED:
        return err_at(err, place,
                      "column '%s' has a value for a time that does not exist, as the clocks skip "
                      "the hour before %s" FIXED_CLOCK_CURE,
                      rates->name, when.text);
    case PIECE_BAD:
        return err_at(err, place, "column '%s' at %s: %s", rates->name, when.text,
                      cause_of_bad_cell(rates->cells, piece->position));
    default:
        return explain_gap(rates, piece, at, err);
    }
}
