#include "common/input/series/recording.h"

#include <math.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/series/names.h"
#include "common/input/series/rows.h"
#include "common/input/time/tzdata.h"

/* A series that rises so many times and never falls looks like a meter's readings. */
enum { SUSPICIOUS_RISES = 20 };

enum { DOUBT_UNIT = 1, DOUBT_STEP = 2, DOUBT_ORDER = 4, DOUBT_READINGS = 8 };

/* True once for each kind, so that a thousand columns do not warn a thousand times. */
static bool is_new_doubt(recording_t *recording, unsigned doubt)
{
    bool fresh = !(recording->warned & doubt);
    recording->warned |= doubt;
    return fresh;
}

static zone_name_t stated_zone(const recording_t *recording)
{
    const sample_t *sample = &recording->layout.sample;
    const stamp_columns_t *start = &recording->layout.stamps.start;
    zone_name_t zone = {""};
    if (start->clock.index != NONE)
        zone = legend_zone(sample->headings.at[start->clock.index], &sample->notes);
    if (!*zone.name)
        zone = legend_zone(sample->headings.at[start->main.index], &sample->notes);
    return !*zone.name && recording->pvgis ? (zone_name_t){"UTC"} : zone;
}

/* Once before the rows, and again when the notes below them are known. */
static bool choose_zone(recording_t *recording, bool finally)
{
    const sample_t *sample = &recording->layout.sample;
    recording->pvgis = legend_is_pvgis(&sample->notes, &sample->headings);
    zone_name_t stated = stated_zone(recording);
    const char *given = recording->spec->zone;
    const char *name = given ? given : *stated.name ? stated.name : recording->time->zone_name;
    recording->zone_origin = recording->layout.stamps.with_offset ? ZONE_OF_STAMPS
                             : given                              ? ZONE_OF_SERIES
                             : *stated.name                       ? ZONE_OF_FILE
                                                                  : ZONE_OF_RUN;
    if (finally && recording->zone_origin == ZONE_OF_SERIES && *stated.name &&
        !text_equal(given, stated.name))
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
    do {
        forget_rows(recording);
        layout->sample.notes.n = notes_above;
        if (!rows_read(recording, wanted))
            return false;
    } while (!names_assign(recording));
    if (layout->shape == SHAPE_LONG && layout->labels.n == 0)
        layout->shape = SHAPE_COLUMNS;
    if (recording->groups.n == 0)
        return err_at(recording->err, (place_t){recording->path, layout->sample.rows.at[0].line},
                      "'%s' is not a time that exists%s",
                      sample_cell(layout->sample.rows.at, layout->stamps.start.main.index),
                      recording->spec->dates ? "; is 'dates' right?" : "");
    int stamp = recording->spec->stamp;
    recording->stamps_are_ends =
        stamp ? stamp == STAMP_END : recording->stamps_are_ends || layout->stamps.headed_as_end;
    return true;
}

bool recording_read(recording_t *recording)
{
    const series_spec_t *spec = recording->spec;
    map_t wanted = {0};
    vec_each (name, &recording->wanted)
        if (**name)
            map_put(&wanted, *name, 0);
    bool is_open = recording->table.source.file != NULL;
    if (is_open)
        table_rewind(&recording->table);
    bool ok = (is_open || table_open(&recording->table, recording->path, spec->encoding,
                                     SPEC_SEPARATORS[spec->separator], recording->err)) &&
              layout_detect(&recording->layout, &recording->table, spec, &wanted, &recording->arena,
                            recording->err) &&
              choose_zone(recording, false) && read_rows(recording, &wanted) &&
              choose_zone(recording, true);
    map_free(&wanted);
    table_close(&recording->table);
    return ok;
}

static unit_t stated_unit(const recording_t *recording, const track_t *track)
{
    const layout_t *layout = &recording->layout;
    const sample_t *sample = &layout->sample;
    const value_column_t *column = &layout->values.at[track->column];
    unit_t unit = legend_unit(sample_cell(&sample->units, column->index));
    if (!unit.measure)
        unit = legend_unit_in(column->heading);
    for (size_t i = 0; !unit.measure && i < layout->labels.n; i++) {
        const char *label = recording->groups.at[track->group].labels[i];
        const char *heading = sample->headings.at[layout->labels.at[i].index];
        if (strlen(label) > 1 ||
            legend_has_word(heading, (const char *const[]){"unit", "einheit", NULL}))
            unit = legend_unit_in(label); /* a lone W may be a status */
    }
    /* A column that states something else, such as [°C], has no share in a note about all. */
    if (!unit.measure && !*sample_cell(&sample->units, column->index) &&
        !strchr(column->heading, '['))
        unit = legend_noted_unit(&sample->notes, column->heading, &sample->headings);
    return unit;
}

unit_t recording_unit(const recording_t *recording, const track_t *track)
{
    unit_t share = legend_share_unit(recording->spec->unit);
    if (share.measure)
        return share;
    return recording->spec->unit ? legend_unit(recording->spec->unit)
                                 : stated_unit(recording, track);
}

static bool only_rises(const cells_t *cells)
{
    size_t rises = 0;
    double last = NAN;
    for (uint32_t i = 0; i < cells->n; i++) {
        if (cells->at[i] < last)
            return false;
        rises += cells->at[i] > last;
        last = isfinite(cells->at[i]) ? cells->at[i] : last;
    }
    return rises >= SUSPICIOUS_RISES;
}

static void voice_doubts(recording_t *recording, const track_t *track, unit_t unit)
{
    const timeline_t *timeline = &recording->timeline;
    const char *path = recording->path;
    unit_t stated = recording->spec->unit ? stated_unit(recording, track) : unit;
    if (stated.measure && (stated.measure != unit.measure || stated.factor != unit.factor) &&
        is_new_doubt(recording, DOUBT_UNIT))
        log_warning("%s says that column '%s' is in %s, but it is read in the series' unit, %s",
                    path, track->name, stated.name, unit.name);
    if (timeline->step_change_line && is_new_doubt(recording, DOUBT_STEP))
        log_warning("%s:%d: the step changes here, and each value is taken to last its own step",
                    path, timeline->step_change_line);
    if (timeline->unordered_line && is_new_doubt(recording, DOUBT_ORDER))
        log_warning("%s:%d: the rows are in no order, so the hour that the clocks repeat may have "
                    "its two values swapped",
                    path, timeline->unordered_line);
    if (unit.measure == MEASURE_ENERGY && !recording->spec->cumulative && !recording->is_official &&
        only_rises(&track->cells) && is_new_doubt(recording, DOUBT_READINGS))
        log_warning("%s: column '%s' only ever rises; if it holds a meter's readings, give "
                    "'cumulative: true' (--cumulative)",
                    path, track->name);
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

const rates_t *recording_curve(recording_t *recording, const track_t *track)
{
    static const zone_t utc = {0};
    const stamps_t *stamps = &recording->layout.stamps;
    const group_t *group = &recording->groups.at[track->group];
    if (recording->timeline_group != group) {
        axis_rules_t rules = {stamps->dated ? &recording->zone : &utc, recording->stamps_are_ends,
                              recording->spec->cumulative, recording->pvgis};
        axis_resolve(&group->axis, &rules, &recording->timeline);
        recording->timeline_group = group;
    }
    if (recording->timeline.step == 0) {
        err_add(recording->err, "%s: column '%s' has just one time, and a series needs two or more",
                recording->path, track->name);
        return NULL;
    }
    rates_t *rates = &recording->rates;
    *rates = (rates_t){
        .path = recording->path,
        .name = track->name,
        .spec = recording->spec,
        .cells = &track->cells,
        .unit = recording_unit(recording, track),
        .zone = !stamps->dated && stamps->with_offset ? &utc : &recording->zone,
        .dated = stamps->dated,
        .is_official = recording->is_official,
        .pieces = rates->pieces,
    };
    rates->unit.factor = rates->unit.measure ? rates->unit.factor : 1;
    voice_doubts(recording, track, rates->unit);
    rates_build(rates, &recording->timeline);
    tell_left_out(recording, track, rates);
    return rates;
}

bool recording_check_unit(const recording_t *recording, const rates_t *rates)
{
    if (!rates->unit.measure)
        return err_add(
            recording->err,
            "%s does not state the unit of column '%s'; give it with 'unit' (--unit): W, "
            "kW, MW, Wh, kWh, MWh, or a price such as ct/kWh or EUR/MWh",
            rates->path, rates->name);
    return !rates->spec->cumulative || rates->unit.measure == MEASURE_ENERGY ||
           err_add(recording->err, "%s: a meter's readings are in Wh, kWh or MWh, not in %s",
                   rates->path, rates->unit.name);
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
    track->cells = (cells_t){0};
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
