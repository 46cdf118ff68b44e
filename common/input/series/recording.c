#include "common/input/series/recording.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/series/doubts.h"
#include "common/input/series/marks.h"
#include "common/input/series/measures.h"
#include "common/input/series/names.h"
#include "common/input/series/rows.h"
#include "common/input/series/wholes.h"
#include "common/input/time/tzdata.h"

static zone_name_t stated_zone(const recording_t *recording)
{
    const sample_t *sample = &recording->layout.sample;
    const stamp_columns_t *start = &layout_stamps(&recording->layout)->start;
    zone_name_t zone = {""};
    if (start->clock.index != NONE)
        zone = legend_zone(sample->headings.at[start->clock.index], &sample->notes);
    if (!*zone.name)
        zone = legend_zone(sample->headings.at[start->main.index], &sample->notes);
    if (!*zone.name && recording->publisher->zone)
        snprintf(zone.name, sizeof zone.name, "%s", recording->publisher->zone);
    return zone;
}

/* Whether the zone in use and the named one agree at the file's first stamp, and half a year on. */
static bool has_same_clocks(const recording_t *recording, const char *name)
{
    zone_t other = {};
    err_t err = {};
    bool is_same = tzdata_load(name, (place_t){}, &other, &err);
    for (int64_t days = 0; days < 365; days += 183) {
        int64_t instant = recording->spans[0].first.at + days * DAY;
        is_same &= zone_offset(&other, instant) == zone_offset(&recording->zone, instant);
    }
    err_clear(&err);
    vec_free(&other);
    return is_same;
}

/* Once before the rows, and again when the notes below them are known. */
static bool choose_zone(recording_t *recording, bool finally)
{
    const sample_t *sample = &recording->layout.sample;
    recording->publisher = publishers_find(&sample->notes, &sample->headings);
    zone_name_t stated = stated_zone(recording);
    const char *given = recording->spec->zone;
    const char *name = given ? given : *stated.name ? stated.name : recording->time->zone_name;
    recording->zone_origin = layout_stamps(&recording->layout)->with_offset ? ZONE_OF_STAMPS
                             : given                                        ? ZONE_OF_SERIES
                             : *stated.name                                 ? ZONE_OF_FILE
                                                                            : ZONE_OF_RUN;
    if (finally && recording->zone_origin == ZONE_OF_SERIES && *stated.name &&
        !text_equal(given, stated.name) && !has_same_clocks(recording, stated.name))
        log_warning("%s says that its times are in %s, but they are read in the series' zone, %s",
                    recording->path, stated.name, given);
    if (finally && text_equal(name, recording->zone_name.name))
        return true;
    snprintf(recording->zone_name.name, sizeof recording->zone_name.name, "%s", name);
    recording->zone.n = 0;
    if (given || *stated.name)
        return tzdata_load(name, (place_t){recording->path, 0}, &recording->zone, recording->err);
    vec_each (shift, &recording->time->zone)
        vec_push(&recording->zone, *shift);
    return true;
}

static void forget_rows(recording_t *recording)
{
    vec_free(&recording->header_lines);
    vec_each (group, &recording->groups) {
        vec_free(&group->axis);
        vec_free(&group->wanted);
    }
    vec_each (track, &recording->tracks)
        recording_release(track);
    vec_free(&recording->groups);
    vec_free(&recording->tracks);
    map_free(&recording->track_names);
}

static bool read_rows(recording_t *recording, const map_t *wanted)
{
    layout_t *layout = &recording->layout;
    size_t notes_above = layout->sample.notes.n;
    recording->spans = arena_new(&recording->arena, stamp_span_t, layout->sections.n);
    recording->markings = arena_new(&recording->arena, marking_t, layout->sections.n);
    for (bool again = true; again;) {
        bool counted_through = recording->counts_through;
        forget_rows(recording);
        layout->sample.notes.n = notes_above;
        if (!rows_read(recording, wanted))
            return false;
        again = counted_through != recording->counts_through || !names_choose_labels(recording);
    }
    if (layout->shape == SHAPE_LONG && layout->labels.n == 0)
        layout->shape = SHAPE_COLUMNS;
    return recording->groups.n ||
           err_at(recording->err, (place_t){recording->path, layout->sample.rows.at[0].line},
                  "'%s' is not a time that exists%s",
                  sample_cell(layout->sample.rows.at, layout_stamps(layout)->start.main.index),
                  recording->spec->dates ? "; is 'dates' right?" : "");
}

bool recording_read(recording_t *recording)
{
    const series_spec_t *spec = recording->spec;
    map_t wanted = {};
    vec_each (name, &recording->wanted) {
        *name = names_plain(*name, &recording->arena);
        if (**name)
            map_put(&wanted, *name, 0);
    }
    bool is_open = recording->table.source.file != nullptr;
    if (is_open)
        table_rewind(&recording->table);
    bool ok = (is_open || spec_open(spec, recording->path, &recording->table, recording->err)) &&
              layout_detect(&recording->layout, &recording->table, spec, &wanted, &recording->arena,
                            recording->err) &&
              choose_zone(recording, false) && read_rows(recording, &wanted) &&
              choose_zone(recording, true);
    map_free(&wanted);
    table_close(&recording->table);
    if (ok) {
        marks_decide(recording);
        wholes_add(recording);
        names_assign(recording);
    }
    return ok;
}

/* Once for each track, however often its curve is built. */
static void tell_left_out(recording_t *recording, const track_t *track, rates_t *rates)
{
    bool *told = &recording->tracks.at[track - recording->tracks.at].told_left_out;
    if (*told)
        err_clear(&rates->doubts);
    else
        rates_tell_left_out(rates);
    *told = true;
}

static bool resolve_times(recording_t *recording, const track_t *track)
{
    static const zone_t utc = {};
    const stamps_t *stamps = &recording_section(recording, track)->stamps;
    const marking_t *marking = recording_marking(recording, track);
    const group_t *group = &recording->groups.at[track->group];
    if (marking->origin == MARK_MIXED)
        return err_add(
            recording->err,
            "%s: the stamps may mark %s; say which with 'stamp: start' or 'stamp: end' (--stamp)",
            recording->path, marking->reason);
    if (recording->timeline_group != group) {
        axis_rules_t rules = {stamps->dated && !stamps->yearless ? &recording->zone : &utc,
                              marking->ends, recording->spec->cumulative,
                              recording->publisher->whole_hours};
        axis_resolve(&group->axis, &rules, &recording->timeline);
        recording->timeline_group = group;
    }
    return recording->timeline.step ||
           err_add(recording->err,
                   "%s: column '%s' has just one time, and a series needs two or more",
                   recording->path, track->name);
}

const rates_t *recording_curve(recording_t *recording, const track_t *track)
{
    static const zone_t utc = {};
    const stamps_t *stamps = &recording_section(recording, track)->stamps;
    if (!resolve_times(recording, track))
        return nullptr;
    bool dated = stamps->dated && !stamps->yearless;
    rates_t *rates = &recording->rates;
    *rates = (rates_t){
        .path = recording->path,
        .name = track->name,
        .header_lines = &recording->header_lines,
        .whole = track->whole == NONE ? nullptr : recording->tracks.at[track->whole].name,
        .spec = recording->spec,
        .cells = &track->cells,
        .unit = measures_unit(recording, track),
        .zone = !dated && stamps->with_offset ? &utc : &recording->zone,
        .dated = dated,
        .yearless = stamps->yearless,
        .is_local = dated && !stamps->with_offset,
        .is_official = recording->is_official,
        .pieces = rates->pieces,
    };
    rates->unit.factor = rates->unit.measure ? rates->unit.factor : 1;
    rates_build(rates, &recording->timeline);
    doubts_voice(recording, track);
    tell_left_out(recording, track, rates);
    return rates;
}

bool recording_check_unit(const recording_t *recording, const track_t *track)
{
    unit_t unit = measures_unit(recording, track);
    if (!unit.measure && track->is_temperature)
        return err_add(recording->err,
                       "%s does not state that column '%s' is a temperature; if it is, give its "
                       "'unit' (--unit): °C, °F or K",
                       recording->path, track->name);
    if (!unit.measure && legend_temperature_unit(recording->spec->unit).measure)
        return err_add(recording->err, "%s: column '%s' is a temperature, which is of no use here",
                       recording->path, track->name);
    if (!unit.measure && measures_is_other(recording, track))
        return err_add(recording->err,
                       "%s: column '%s' does not seem to hold electric energy, power or a price; "
                       "if it does, give its 'unit' (--unit)",
                       recording->path, track->name);
    if (!unit.measure)
        return err_add(recording->err,
                       "%s does not state the unit of column '%s'; give it with 'unit' (--unit): "
                       "W, kW, MW, Wh, kWh, MWh, or a price such as ct/kWh or EUR/MWh",
                       recording->path, track->name);
    return !recording->spec->cumulative || unit.measure == MEASURE_ENERGY ||
           err_add(recording->err, "%s: a meter's readings are in Wh, kWh or MWh, not in %s",
                   recording->path, unit.name);
}

void recording_tell_filled(const recording_t *recording, int64_t filled)
{
    if (filled)
        log_warning("%s: filled %lld missing value%s (gaps: %s)", recording->path,
                    (long long)filled, filled == 1 ? "" : "s",
                    spec_gaps_words[recording->spec->gaps]);
}

void recording_release(track_t *track)
{
    free(track->cells.at);
    vec_free(&track->cells.bad);
    track->cells = (cells_t){};
}

void recording_free(recording_t *recording)
{
    forget_rows(recording);
    layout_free(&recording->layout);
    vec_free(&recording->wanted);
    vec_free(&recording->zone);
    vec_free(&recording->timeline.intervals);
    vec_free(&recording->rates.pieces);
    arena_free(&recording->arena);
}
