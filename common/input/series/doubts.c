#include "common/input/series/doubts.h"

#include <math.h>

#include "common/base/log.h"
#include "common/input/legend/words.h"
#include "common/input/series/clock_changes.h"
#include "common/input/series/measures.h"

/* A series that rises so many times and never falls looks like a meter's readings. A few rises are
 * enough if they are small beside the values. */
enum { SUSPICIOUS_RISES = 20, FEW_RISES = 3, RISES_FOR_A_FALL = 100 };

enum {
    DOUBT_UNIT = 1,
    DOUBT_STEP = 2,
    DOUBT_ORDER = 4,
    DOUBT_READINGS = 8,
    DOUBT_MARK = 16,
    DOUBT_ZONE = 32
};

/* True once for each kind, so that a thousand columns do not warn a thousand times. */
static bool is_new_doubt(recording_t *recording, unsigned doubt)
{
    bool fresh = !(recording->warned & doubt);
    recording->warned |= doubt;
    return fresh;
}

static bool runs_backwards(const time_axis_t *axis)
{
    return axis->n && (axis->at[0].stride < 0 || vec_last(axis)->first.at < axis->at[0].first.at);
}

/* In the order of time. A meter's rare faults do not count against it. */
static bool only_rises(const recording_t *recording, const track_t *track)
{
    const cells_t *cells = &track->cells;
    bool backwards = runs_backwards(&recording->groups.at[track->group].axis);
    size_t rises = 0, falls = 0;
    double first = NAN, last = NAN;
    for (uint32_t i = 0; i < cells->n && falls <= cells->n / RISES_FOR_A_FALL; i++) {
        double value = cells->at[backwards ? cells->n - 1 - i : i];
        rises += value > last;
        falls += value < last;
        last = isfinite(value) ? value : last;
        first = isnan(first) ? last : first;
    }
    return falls <= rises / RISES_FOR_A_FALL &&
           (rises >= SUSPICIOUS_RISES || (rises >= FEW_RISES && first > 20 * (last - first)));
}

static void doubt_unit(recording_t *recording, const track_t *track)
{
    unit_t unit = recording->rates.unit;
    bool is_given = recording->spec->unit != nullptr;
    unit_t other = is_given                          ? measures_stated_unit(recording, track)
                   : recording->layout.values.n == 1 ? measures_rival_unit(recording, track)
                                                     : (unit_t){};
    if (other.measure && !legend_same_unit(other, unit) && is_new_doubt(recording, DOUBT_UNIT))
        log_warning("%s says that column '%s' is in %s, but it is read in %s unit, %s",
                    recording->path, track->name, other.name,
                    is_given ? "the series'" : "its heading's", unit.name);
    bool is_headed = words_have(track->heading, WORDS_READING);
    if (unit.measure == MEASURE_ENERGY && !recording->spec->cumulative && !recording->is_official &&
        (is_headed || only_rises(recording, track)) && is_new_doubt(recording, DOUBT_READINGS))
        log_warning("%s: column '%s' %s; if it holds a meter's readings, give 'cumulative: true' "
                    "(--cumulative)",
                    recording->path, track->name,
                    is_headed ? "is headed like a counter" : "only ever rises");
}

/* Official readings are refused for the weaker reasons. */
static void doubt_marks(recording_t *recording, const marking_t *marking)
{
    bool is_weak = marking->origin == MARK_SPANNED || marking->origin == MARK_DOUBTED;
    bool is_against = marking->origin >= MARK_DISPUTED;
    if ((is_against || marking_infers_ends(marking)) && !(is_weak && recording->is_official) &&
        is_new_doubt(recording, DOUBT_MARK))
        log_warning("%s: each stamp is read as the %s of its interval, %s %s; 'stamp: start' or "
                    "'stamp: end' (--stamp) settles it",
                    recording->path, marking->ends ? "end" : "start", is_against ? "though" : "as",
                    marking->reason);
}

/* Without `gaps`, such an hour is an error that says the same. */
static void doubt_zone(recording_t *recording)
{
    const rates_t *rates = &recording->rates;
    if (recording->spec->gaps == GAPS_ERROR || recording->zone_origin != ZONE_OF_RUN ||
        recording->warned & DOUBT_ZONE)
        return;
    vec_each (piece, &rates->pieces) {
        const char *region =
            piece->kind == PIECE_GAP ? clock_changes_explaining(rates, piece) : nullptr;
        if (region && is_new_doubt(recording, DOUBT_ZONE))
            log_warning("%s lacks the hour from %s, on a day when the clocks in %s skip one; give "
                        "the file's 'zone' (--zone), so that it is not filled as a gap",
                        recording->path, calendar_format(rates->zone, piece->from).text, region);
    }
}

void doubts_voice(recording_t *recording, const track_t *track)
{
    const timeline_t *timeline = &recording->timeline;
    doubt_unit(recording, track);
    doubt_marks(recording, recording_marking(recording, track));
    doubt_zone(recording);
    if (timeline->step_change_line && is_new_doubt(recording, DOUBT_STEP))
        log_warning("%s:%d: the step changes here, and each value is taken to last its own step",
                    recording->path, timeline->step_change_line);
    if (timeline->unordered_line && is_new_doubt(recording, DOUBT_ORDER))
        log_warning("%s:%d: the rows are in no order, so the hour that the clocks repeat may have "
                    "its two values swapped",
                    recording->path, timeline->unordered_line);
}
